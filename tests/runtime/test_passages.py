"""--to, --loop and --take-from, offline."""
import random

import numpy as np
import pytest

from support.harness import colla, parse_trace, read_sound, render, run_command, write_score
from support.takes import in_a_row, synthesise, write_midi, write_sound

RATE_HZ = 16000
KEYS = [60 + (7 * i + i * i // 3) % 19 for i in range(32)]
ECHO = "patch { $$in := dsp::input[0]()\n $$echo := dsp::echo[2]($$in, 0.7, 0.5)\n := dsp::output[0]($$echo) }\n"
NOTES = "BPM 120\n@bar 1 in 4/4\n" + "".join(f"NOTE {key} 1\n beat {i}\n" for i, key in enumerate(KEYS))


def onset_s(beat):
    return 0.5 + 0.5 * beat


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passages")
    played = in_a_row(KEYS, 0.5, 0.5)
    write_score(folder, ECHO + NOTES)
    write_sound(folder / "take.wav", synthesise(played, RATE_HZ), RATE_HZ)
    write_midi(folder / "take.mid", played)
    write_midi(folder / "short.mid", played[:12])
    return folder


def beats(run):
    return [each["args"][0] for each in run.messages("beat")]


def test_to_stops_as_its_place_is_reached(tmp_path):
    score = "@bar 1 in 2/4\nNOTE C4 2\n loop 1/2 { tick }\nNOTE D4 2\n late\n"
    for place, ticks in (("bar 2", 4), ("bar 1 beat 2", 2), ("1.1", 3)):
        run = render(tmp_path, score, "--to", place)
        assert [each["to"] for each in run.messages()] == ["tick"] * ticks and len(run.events) == 1
    assert len(run.sound) / 48000 == pytest.approx(1.1, abs=0.025)


def test_a_score_that_plays_itself_loops_in_time(tmp_path):
    run = render(tmp_path, NOTES, "--from", "bar 2", "--to", "bar 2 beat 4", "--loop", "--duration", 4)
    assert [(each["time"], each["args"][0]) for each in run.messages()] == [(i / 2, 4 + i % 3) for i in range(8)]
    assert beats(render(tmp_path, NOTES, "--from", "bar 8", "--loop", "--duration", 4)) == [28, 29, 30, 31] * 2


@pytest.mark.parametrize("take", ["take.wav", "take.mid"])
def test_a_passage_of_a_whole_take_is_the_full_run_there(folder, take):
    whole = run_command(folder, "rehearse", "score.asco", take)
    sound = whole.sound
    chance = random.Random(17)
    for bar in chance.sample(range(2, 8), 2):
        run = run_command(folder, "rehearse", "score.asco", take, "--from", f"bar {bar}", "--to", f"bar {bar + 1}",
                          "--take-from", "auto", "--block", chance.randint(1, 3000))
        first = 4 * (bar - 1)
        assert beats(run) == [*range(first, first + 4)]
        shift_s = whole.events[first]["time"] - run.events[0]["time"]
        assert shift_s == pytest.approx(onset_s(first) - 0.08, abs=0.05)
        rate_hz = RATE_HZ if take == "take.wav" else 48000
        assert 2 < len(run.sound) / rate_hz - 0.08 < 2 + 0.1 + 0.15, "the bar, the time to hear the next, and the fade"
        assert np.array_equal(run.sound[:2 * rate_hz], sound[round(shift_s * rate_hz):][:2 * rate_hz])


@pytest.mark.parametrize("take", ["take.wav", "take.mid"])
@pytest.mark.parametrize("where", ["auto", "0:08.45"])
def test_a_loop_rewinds_the_take_and_replays(folder, tmp_path, take, where):
    options = ("rehearse", "score.asco", take, "--from", "bar 5", "--to", "bar 6", "--take-from", where, "--loop",
               "--duration", 7)
    run = run_command(folder, *options, "--record", tmp_path / "run")
    sound = run.sound
    assert beats(run)[:11] == ([16, 17, 18, 19] * 3)[:11] and not run.of_type("missed")
    colla("replay", tmp_path / "run", "--verify")
    other = run_command(folder, *options, "--block", 77)
    assert other.trace == run.trace and np.array_equal(other.sound, sound)


def test_a_player_who_stops_at_the_end_of_the_passage_ends_it(folder):
    run = run_command(folder, "rehearse", "score.asco", "short.mid", "--to", "bar 4", "--loop", "--duration", 10)
    assert beats(run)[:14] == [*range(12), 0, 1]


def test_the_hint(folder):
    hint = "seems to start at the top of the piece, and not at bar 6; --take-from auto"
    assert hint in colla("rehearse", "score.asco", "take.wav", "--from", "bar 6", cwd=folder).stderr
    write_midi(folder / "late.mid", in_a_row(KEYS[20:], 0.5, 0.5))
    assert "--take-from" not in colla("rehearse", "score.asco", "late.mid", "--from", "bar 6", cwd=folder).stderr


def test_a_passage_of_a_recording(folder, tmp_path):
    whole = run_command(folder, "rehearse", "score.asco", "take.wav", "--record", tmp_path / "run")
    done = colla("replay", "run", "--from", "bar 3", "--to", "bar 4", "-o", "part.wav", "--trace", "-",
                 "--report", "part.html", cwd=tmp_path)
    events = [each for each in parse_trace(done.stdout) if each["type"] == "event"]
    assert [each["beat"] for each in events] == [8, 9, 10, 11]
    first = round((whole.events[8]["time"] - events[0]["time"]) * RATE_HZ)
    assert np.array_equal(read_sound(tmp_path / "part.wav")[:2 * RATE_HZ], whole.sound[first:][:2 * RATE_HZ])
    assert '"bar":"bar 3 beat 2"' in (tmp_path / "part.html").read_text()


@pytest.mark.parametrize("options, status, error", [
    (("take.mid", "--loop"), 2, "add --play or --duration"),
    (("take.mid", "--take-from", "auto"), 2, "needs --from"),
    (("take.mid", "--take-from", "soon"), 2, "needs `auto` or a time"),
    (("take.wav", "--take-from", 99), 1, "the take lasts 16.9 s"),
    (("take.mid", "--to", "bar 9"), 1, "--to bar 9: there is no bar 9: the bars go from 1 to 8"),
    (("take.mid", "--from", "bar 9", "--take-from", "auto"), 1, "there is no bar 9"),
    (("short.mid", "--from", "bar 7", "--take-from", "auto"), 1, "it never comes there: it ends at bar 3")])
def test_refusals(folder, options, status, error):
    assert colla("rehearse", "score.asco", *options, cwd=folder, status=status).stderr.count(error) == 1
