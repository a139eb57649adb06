"""The whole path: a score follows a take and makes sound, on time and repeatably."""
import os
import pty
import subprocess

import mido
import numpy as np
import pytest
import soundfile

from support.following import assert_heard, melody, score_of
from support.harness import (COLLA, ROOT, SANITIZED, colla, peak_memory_kb, rehearse, render,
                             write_score)
from support.pieces import NOTES, SCORE, write_take
from support.takes import room_noise, synthesise, write_sound

STARTS = [note.start_s for note in NOTES]


def test_the_output_changes_at_exactly_the_times_in_the_trace(tmp_path):
    score = """BPM 120
        @dsp_def dsp::out := dsp::output(0)
        NOTE C4 1
            $$level := 0.25
            patch { := dsp::out($$level) }
            print 0.25
        NOTE E4 1
            1/3 $$level := 0.5
            print 0.5
        NOTE G4 1
            curve { $$level { {1} 100 ms {0} } }
            print 1
        NOTE F4 1\nNOTE D4 1\nNOTE A4 1"""
    run = rehearse(tmp_path, score, write_take(tmp_path))
    first, second, third = (round(message["time"] * 44100) for message in run.messages())
    sound = run.sound[:, 0]
    assert not sound[:first].any()
    assert (sound[first:second] == 0.25).all() and (sound[second:third] == 0.5).all()
    assert sound[third + 1:third + 4410] == pytest.approx(1 - np.arange(1, 4410) / 4410, abs=1e-6)
    assert sound[third] == 1 and not sound[third + 4410:].any()


def test_a_delay_in_beats_counts_from_the_onset_not_from_its_recognition(tmp_path):
    run = rehearse(tmp_path, SCORE, write_take(tmp_path))
    event = run.events[1]
    assert event["onset"] < event["time"]
    assert run.messages("print")[0]["time"] == pytest.approx(event["onset"] + 30 / event["bpm"], abs=3e-5)


def test_the_block_size_changes_no_byte(tmp_path):
    take = write_take(tmp_path)
    results = []
    for block in (64, 441, 1, 10000):
        run = rehearse(tmp_path, SCORE, take, "--block", block)
        results.append((run.trace, run.sound_path.read_bytes()))
    assert run.sound.any() and results == [results[0]] * 4


@pytest.mark.parametrize("cut", [30000, 60001, 99999])
def test_cutting_the_take_short_changes_nothing_before_the_cut(tmp_path, cut):
    whole = rehearse(tmp_path, SCORE, write_take(tmp_path))
    whole_sound = whole.sound
    short = rehearse(tmp_path, SCORE, write_sound(tmp_path / "short.wav", synthesise(NOTES)[:cut]))
    assert (short.sound[:cut] == whole_sound[:cut]).all()
    before = [[record for record in run.trace if record["time"] < cut / 44100] for run in (whole, short)]
    assert before[0] == before[1] != []


@pytest.mark.parametrize("name, rate_hz", [("a.wav", 22050), ("a.aiff", 48000), ("a.flac", 96000),
                                           ("a.ogg", 44100), ("a.mp3", 32000)])
def test_every_format_is_followed_at_its_own_rate(tmp_path, name, rate_hz):
    run = rehearse(tmp_path, SCORE, write_sound(tmp_path / name, synthesise(NOTES, rate_hz), rate_hz))
    assert_heard(run, STARTS)
    info = soundfile.info(run.sound_path)
    assert (info.samplerate, info.subtype) == (rate_hz, "FLOAT")


def test_rate_converts_the_take(tmp_path):
    run = rehearse(tmp_path, SCORE, write_take(tmp_path), "--rate", 48000, "--duration", 4.5)
    assert_heard(run, STARTS)
    assert soundfile.info(run.sound_path).samplerate == 48000 and len(run.sound) == 216000


def test_input_channel_chooses_what_is_followed_and_each_channel_is_an_input(tmp_path):
    played = synthesise(NOTES)
    noise = room_noise(len(played) / 44100, 44100, 0.01)
    take = write_sound(tmp_path / "three.wav", np.stack([noise, -noise, played], 1))
    score = ("@dsp_def dsp::a := dsp::input(1)\n@dsp_def dsp::b := dsp::output(0)\n"
             "patch { $$x := dsp::a()\n := dsp::b($$x) }\n" + score_of([note.key for note in NOTES]))
    run = rehearse(tmp_path, score, take, "--input-channel", 2)
    assert_heard(run, STARTS)
    assert (run.sound[:len(noise), 0] == -noise.astype(np.float32)).all()
    assert "--input-channel" in rehearse(tmp_path, score, take).stderr


def test_from_starts_at_a_label_or_a_beat(tmp_path):
    take = write_sound(tmp_path / "end.wav", synthesise(NOTES[2:]))
    by_label = rehearse(tmp_path, SCORE, take, "--from", "middle")
    assert_heard(by_label, STARTS[2:], [3, 4, 5, 6])
    assert by_label.sound.any() and not by_label.messages("print")
    assert rehearse(tmp_path, SCORE, take, "--from", 2).trace == by_label.trace


def test_the_summary(tmp_path):
    run = rehearse(tmp_path, SCORE, write_sound(tmp_path / "t.wav", synthesise(NOTES[:3] + NOTES[4:])))
    tempos = [event["bpm"] for event in run.events]
    peak_db = 20 * np.log10(np.abs(run.sound).max())
    assert f"5 events heard, 1 missed, tempo {min(tempos):.0f} to {max(tempos):.0f} BPM" in run.stderr
    assert f"peak {peak_db:.1f} dBFS" in run.stderr


def test_a_long_run_shows_progress_on_a_terminal_and_an_interrupt_writes_nothing(tmp_path):
    write_score(tmp_path, "loop 1 ms { $n := 1 }")
    reader, terminal = pty.openpty()
    with subprocess.Popen([COLLA, "render", "score.asco", "--duration", "1e7", "--trace", "t.jsonl"],
                          cwd=tmp_path, stderr=terminal) as process:
        shown = os.read(reader, 100)
        process.terminate()
    os.close(terminal)
    os.close(reader)
    assert b"%" in shown and process.returncode == 1
    assert [path.name for path in tmp_path.iterdir()] == ["score.asco"]


@pytest.mark.skipif(SANITIZED, reason="the sanitizers hold on to memory")
def test_a_long_take_needs_no_more_memory_than_a_short_one(tmp_path):
    write_score(tmp_path, SCORE)
    peaks_kb = []
    for minutes in (0.1, 6):
        with soundfile.SoundFile(tmp_path / "take.wav", "w", 44100, 1) as take:
            for _ in range(round(10 * minutes)):
                take.write(np.resize(synthesise(NOTES[:1]), 6 * 44100))
        peaks_kb.append(peak_memory_kb(tmp_path, "rehearse", "score.asco", "take.wav", "-o", "o.wav"))
    assert peaks_kb[1] < peaks_kb[0] + 3000


def test_render_plays_each_event_at_its_written_time_and_ends_by_itself(tmp_path):
    run = render(tmp_path, "BPM 90\nNOTE C4 1 A\nEVENT 1/2\nBPM 60\nNOTE 0 2\n5 s print late 0.5")
    assert [(event["index"], event["beat"], event["labels"], event["time"]) for event in run.events] == [
        (1, 0, ["A"], 0), (2, 1, [], 2 / 3), (3, 1.5, [], 1)]
    assert run.messages() == [{"type": "message", "time": 6, "to": "print", "args": ["late", 0.5]}]
    assert 6 <= len(run.sound) / 48000 < 6.1


def test_an_endless_score_is_cut_off_with_a_note(tmp_path):
    run = render(tmp_path, "NOTE C4 1\nloop 1 { tick }", "--rate", 8000)
    assert "--duration" in run.stderr and len(run.messages()) == 62


def test_quit_fades_out(tmp_path):
    run = render(tmp_path, "@dsp_def dsp::o := dsp::output(0)\n$$x := 1\npatch { := dsp::o($$x) }\n"
                           "1 s antescofo::quit")
    assert run.sound[48000:, 0] == pytest.approx(1 - np.arange(7200) / 7200, abs=1e-6)


def test_the_seed_decides_the_random_numbers(tmp_path):
    drawn = [render(tmp_path, "print (@rand(1.))", *options).messages()[0]["args"]
             for options in ([], [], ["--seed", 5], ["--seed", 5])]
    assert drawn[0] == drawn[1] != drawn[2] == drawn[3]


def test_the_invented_performer_has_rubato_and_makes_mistakes(tmp_path):
    score = score_of(melody(200)) + "EVENT 1\nNOTE C4 1 end"
    run = render(tmp_path, score, "--performer", 3, "--rate", 8000)
    assert 3 <= len(run.of_type("missed")) <= 30 and run.events[-1]["labels"] == ["end"]
    tempos = [event["bpm"] for event in run.events]
    assert 1.15 < max(tempos) / min(tempos) < 2.5
    assert render(tmp_path, score, "--performer", 3, "--rate", 8000).trace == run.trace
    assert render(tmp_path, score, "--performer", 4, "--rate", 8000).trace != run.trace


def test_the_pieces_pass_their_own_tests():
    assert " 0 failed" in colla("test", ROOT / "scores").stdout


def test_confidence_is_certain_only_where_no_player_decides_the_place(tmp_path):
    score = "NOTE C4 1\nNOTE E4 1\nNOTE G4 1\nantescofo::suivi 0\n0.5 s print $CONFIDENCE\nNOTE F4 1\nNOTE D4 1"
    assert render(tmp_path, score).messages("print")[0]["args"] == [1]
    assert 0 <= rehearse(tmp_path, score, write_take(tmp_path)).messages("print")[0]["args"][0] < 1


def test_the_manual_s_pedal_passes_one_event_for_each_press_however_it_travels(tmp_path):
    recipe = next(block for block in (ROOT / "docs/live.md").read_text().split("```") if "$CC64" in block)
    file = mido.MidiFile()
    file.add_track().extend([mido.Message("control_change", control=64, value=value, time=20)
                             for value in (0, 10, 40, 70, 100, 127, 100, 70, 30) * 2]
                            + [mido.Message("note_on", note=30, time=20)])
    file.save(tmp_path / "pedal.mid")
    run = rehearse(tmp_path, recipe.removeprefix("asco") + "EVENT 1\n" * 8, tmp_path / "pedal.mid")
    assert [event["index"] for event in run.events] == [1, 2]


@pytest.mark.parametrize("actions, lines", [
    ("1/2 $t := @sort([@random() | (100000)])", [2]),
    ("1/2 group {\n light 1\n forall $i in 5000 { light $i }\n}", [4]),
    ("forall $i in 30 {\n loop 1 { $t := [$j * $j | $j in 1000] } during [3 #] }", [2, 3]),
    ("loop 10 ms { $t := [$j * $j | $j in 1000] } during [300 #]", []),
    ("@eval_when_load { $t := [@random() | (100000)] }", [])])
def test_an_instant_that_is_too_heavy_for_a_live_cycle_is_named_by_its_line(tmp_path, actions, lines):
    """The opening and a fast-forward are heavy too, but cost no cycle."""
    run = render(tmp_path, f"NOTE C4 4\n{actions}\nNOTE D4 1 B")
    assert [int(line.split(":")[1]) for line in run.stderr.splitlines() if "may cause a click" in line] == lines
    assert run.warnings == []
    assert "click" not in render(tmp_path, f"$t := [0.5 * $i | $i in 100000]\nNOTE C4 4\n{actions}\nNOTE D4 1 B",
                                 "--from", "B").stderr
