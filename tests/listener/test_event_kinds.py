"""Every kind of event and of tempo statement, followed in sound and in MIDI."""
import numpy as np
import pytest

from support.following import MEDIA, assert_heard, follow, melody
from support.harness import rehearse
from support.takes import Note, in_a_row, synthesise, tone, write_sound

pytestmark = pytest.mark.parametrize("medium", MEDIA)


def test_chords_ties_and_repeated_notes(tmp_path, medium):
    score = """BPM 100
        CHORD (C4 E4 G4) 1
        CHORD (-C4 F4 A4) 1
        CHORD (-C4 -F4 -A4) 1
        NOTE D4 1
        NOTE D4 1
        NOTE D4 1"""
    notes = [Note(0.5, 1.75, 60), Note(0.5, 0.55, 64), Note(0.5, 0.55, 67), Note(1.1, 1.15, 65),
             Note(1.1, 1.15, 69), *in_a_row([62] * 3, 2.3, 0.6)]
    assert_heard(follow(tmp_path, medium, score, notes), [0.5, 1.1, 1.7, 2.3, 2.9, 3.5])


@pytest.mark.parametrize("length_s", [1.0, 5.0])
@pytest.mark.parametrize("after", [67, 72])
def test_a_trill_is_one_event_however_long(tmp_path, medium, length_s, after):
    score = f"BPM 120\nNOTE A4 1\nNOTE B4 1\nTRILL (C5 D5) 2\nNOTE {after} 1\nNOTE E4 1"
    trill = in_a_row([72, 74] * round(length_s * 5), 1.5, 0.1, 1)
    notes = in_a_row([69, 71], 0.5, 0.5) + trill + in_a_row([after, 64], 1.5 + length_s, 0.5)
    run = follow(tmp_path, medium, score, notes)
    # A note of the trill can only be told from it once the trill has stopped.
    assert_heard(run, [0.5, 1, 1.5, 1.5 + length_s, 2 + length_s], late_s=0.3 if after == 72 else 0.08)


def test_a_multi_is_one_event(tmp_path, medium):
    score = "BPM 60\nNOTE G4 1\nMULTI (C4 E4 (G4 C5) E5) 2\nNOTE C4 1"
    notes = [Note(0.5, 0.9, 67), *in_a_row([60, 64, 67, 76], 1.5, 0.5), Note(2.5, 0.45, 72),
             Note(3.5, 0.9, 60)]
    assert_heard(follow(tmp_path, medium, score, notes), [0.5, 1.5, 3.5])


def test_a_glissando_is_one_event(tmp_path, medium):
    score = "BPM 60\nNOTE G4 1\nMULTI (C4 -> C5) 2\nNOTE E4 1"
    around = [Note(0.5, 0.9, 67), Note(3.5, 0.9, 64)]
    if medium == "midi":
        white_keys = in_a_row([60, 62, 64, 65, 67, 69, 71, 72], 1.5, 0.25)
        run = follow(tmp_path, medium, score, around + white_keys)
    else:
        sound = synthesise(around)
        glide = tone(np.linspace(60, 72, 86000), 44100)
        sound[66150:66150 + len(glide)] += glide
        run = rehearse(tmp_path, score, write_sound(tmp_path / "take.wav", sound))
    assert_heard(run, [0.5, 1.5, 3.5])


def test_grace_notes_are_heard_and_take_no_time(tmp_path, medium):
    score = "BPM 60\nNOTE C4 1\nNOTE D4 1\nNOTE A4 0\nNOTE G4 1\nNOTE E4 1"
    notes = [Note(0.5, 0.9, 60), Note(1.5, 0.85, 62), Note(2.39, 0.11, 69), Note(2.5, 0.9, 67),
             Note(3.5, 0.9, 64)]
    run = follow(tmp_path, medium, score, notes)
    assert_heard(run, [0.5, 1.5, 2.39, 2.5, 3.5])
    assert [event["beat"] for event in run.events] == [0, 1, 2, 2, 3]
    assert run.events[-1]["bpm"] == pytest.approx(60, rel=0.03)


def test_microtones(tmp_path, medium):
    keys = [69.5, 72.25, 65.5, 70.75, 67]
    score = "BPM 100\n" + "".join(f"NOTE {round(100 * key)} 1\n" for key in keys)
    run = follow(tmp_path, medium, score, in_a_row(keys, 0.5, 0.6))
    assert_heard(run, [0.5, 1.1, 1.7, 2.3, 2.9])


def test_a_rest_comes_on_the_players_beat(tmp_path, medium):
    score = "BPM 60\n" + "NOTE C4 1\nNOTE E4 1\n" * 4 + "NOTE 0 2\nNOTE G4 1"
    notes = in_a_row([60, 64] * 4, 0.5, 0.8, 0.5) + [Note(8.5, 0.5, 67)]
    assert_heard(follow(tmp_path, medium, score, notes),
                 [0.5 + 0.8 * i for i in range(9)] + [8.5], early_s=0.05)


def test_an_event_is_passed_only_by_a_command(tmp_path, medium):
    score = """BPM 60
        NOTE C4 1
            3 s antescofo::nextevent
        EVENT 1
        NOTE E4 1
        NOTE G4 1"""
    notes = [Note(0.5, 0.9, 60), Note(1.5, 0.9, 64), Note(2.5, 0.9, 67), *in_a_row([64, 67], 4.5, 1)]
    assert_heard(follow(tmp_path, medium, score, notes), [0.5, 3.5, 4.5, 5.5])


def test_a_fermata_lasts_any_time_and_keeps_the_tempo(tmp_path, medium):
    score = "BPM 120\nNOTE C4 1\nNOTE D4 1\nNOTE E4 1 @fermata\nNOTE 0 1\nNOTE E4 1\nNOTE F4 1"
    notes = in_a_row([60, 62], 0.5, 0.5) + [Note(1.5, 4, 64)] + in_a_row([64, 65], 6, 0.5)
    run = follow(tmp_path, medium, score, notes)
    assert_heard(run, [0.5, 1, 1.5, 5.5, 6, 6.5], late_s=0.12)
    assert run.events[4]["bpm"] == run.events[2]["bpm"]


def test_a_pizzicato_may_die_long_before_its_end(tmp_path, medium):
    score = "BPM 60\n" + "NOTE G3 2 @pizz\n" * 3 + "NOTE D4 2 @pizz"
    run = follow(tmp_path, medium, score, in_a_row([55, 55, 55, 62], 0.5, 2, 0.06))
    assert_heard(run, [0.5, 2.5, 4.5, 6.5])


@pytest.mark.parametrize("hook", [True, False])
def test_a_hook_cannot_be_skipped(tmp_path, medium, hook):
    score = ("BPM 120\nNOTE C4 1\nNOTE D4 1\nNOTE A#4 1" + " @hook" * hook
             + "\nNOTE E4 1\nNOTE F4 1\nNOTE G4 1\nNOTE C5 1")
    notes = in_a_row([60, 62], 0.5, 0.5) + in_a_row([64, 65, 67, 72], 2, 0.5)
    heard = [event["index"] for event in follow(tmp_path, medium, score, notes).events]
    assert heard == ([1, 2] if hook else [1, 2, 4, 5, 6, 7])


@pytest.mark.parametrize("seed", range(6))
def test_a_hook_that_is_left_out_is_never_reported_missed(tmp_path, medium, seed):
    """Later notes have its pitch, and one of them must stand for it."""
    keys = melody(34, seed, 70, 78)
    score = "BPM 100\n" + "".join(f"NOTE {key} 1{' @hook' * (i == 10)}\n" for i, key in enumerate(keys))
    run = follow(tmp_path, medium, score, in_a_row(keys[:10] + keys[16:], 0.5, 0.6))
    assert 11 not in [record["index"] for record in run.of_type("missed")]
    assert [event["index"] for event in run.events][:10] == list(range(1, 11))


@pytest.mark.parametrize("times", [1, 3])
@pytest.mark.parametrize("rest", [False, True])
def test_a_repeat_is_taken_as_often_as_it_is_played(tmp_path, medium, times, rest):
    score = f"""BPM 120
        NOTE G3 1
        NOTE C4 1 again
        NOTE E4 1
        NOTE {0 if rest else 67} 1 @jump again, onward
        NOTE A4 1 onward
        NOTE F4 1"""
    played = in_a_row([55] + [60, 64, 67] * times + [69, 65], 0.5, 0.5)
    run = follow(tmp_path, medium, score, [note for note in played if not rest or note.key != 67])
    assert_heard(run, [note.start_s for note in played], [1] + [2, 3, 4] * times + [5, 6])


def scale(count):
    keys = [(60, 64, 62, 67, 65, 69)[i % 6] for i in range(count)]
    return keys, [f"NOTE {key} 1" for key in keys]


def test_tempo_off_holds_the_estimate(tmp_path, medium):
    keys, lines = scale(14)
    score = "\n".join(["BPM 120", *lines[:4], "TEMPO OFF", *lines[4:]])
    run = follow(tmp_path, medium, score, in_a_row(keys[:4], 0.5, 0.5) + in_a_row(keys[4:], 2.5, 0.8))
    assert len(run.events) == 14
    assert {event["bpm"] for event in run.events[4:]} == {run.events[4]["bpm"]}
    assert run.events[4]["bpm"] == pytest.approx(120, rel=0.03)


@pytest.mark.parametrize("mark, expected_bpm", [("BPM 60 @modulate", 50), ("BPM 60", 60)])
def test_a_tempo_mark_scales_or_resets_the_estimate(tmp_path, medium, mark, expected_bpm):
    keys, lines = scale(15)
    score = "\n".join(["BPM 120", *lines[:12], mark, *lines[12:]])
    run = follow(tmp_path, medium, score, in_a_row(keys[:12], 0.5, 0.6) + in_a_row(keys[12:], 7.7, 1.2))
    assert run.events[11]["bpm"] == pytest.approx(100, rel=0.03)
    assert run.events[12]["bpm"] == pytest.approx(expected_bpm, rel=0.03)


def test_transposition(tmp_path, medium):
    keys, lines = scale(6)
    notes = in_a_row([key - 7 for key in keys], 0.5, 0.5)
    run = follow(tmp_path, medium, "\n".join(["BPM 120", "@transpose -700", *lines]), notes)
    assert_heard(run, [note.start_s for note in notes])
    assert min(event["confidence"] for event in run.events) > 0.8


def test_an_opening_rest_starts_at_once_and_then_waits(tmp_path, medium):
    run = follow(tmp_path, medium, "BPM 120\nNOTE 0 2\nNOTE C4 1\nNOTE E4 1", in_a_row([60, 64], 6, 0.5))
    assert run.events[0]["time"] == 0
    assert_heard(run, [0, 6, 6.5])
