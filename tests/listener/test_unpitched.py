"""Drums, knocks and key clicks, alone and between notes."""
import mido
import numpy as np
import pytest

from support.following import assert_heard, follow
from support.hall import RATE_HZ, applause, mixed, sampled, talk
from support.harness import rehearse
from support.takes import Note, synthesise, write_midi, write_sound

BASS, SNARE, HI_HAT, CRASH, TOM, STICK = 36, 38, 42, 49, 45, 37
GROOVE = [([BASS, CRASH], 1), ([SNARE, HI_HAT], 0.5), ([HI_HAT], 0.5), ([BASS, HI_HAT], 0.5), ([BASS], 0.5),
          ([SNARE], 0.75), ([SNARE], 0.25), ([TOM], 0.5), ([TOM], 0.5), ([BASS, HI_HAT], 1)] * 2


def score_of(strokes):
    return "BPM 100\n" + "".join(f"CHORD ({' '.join(str(100 * key) for key in keys)}) {beats} @unpitched\n"
                                 for keys, beats in strokes)


def times_of(strokes, first_s=0.5):
    lengths = np.array([0.6 * beats for _, beats in strokes]) * np.random.default_rng(1).uniform(0.9, 1.1, len(strokes))
    return list(first_s + np.cumsum(lengths) - lengths)


def notes_of(strokes, times_s):
    return [Note(time_s, 0.1, key) for (keys, _), time_s in zip(strokes, times_s) for key in keys]


def drum(folder, medium, score, notes, *options, others=()):
    take = (write_midi(folder / "take.mid", notes) if medium == "midi" else
            write_sound(folder / "take.wav", mixed((0, sampled(folder, notes, None)), *others)))
    return rehearse(folder, score, take, *options)


def click(seed):
    random = np.random.default_rng(seed)
    time_s = np.arange(3000) / RATE_HZ
    return (0.2 * random.normal(size=3000) * np.exp(-time_s / 0.003)
            + 0.1 * np.sin(2 * np.pi * random.uniform(300, 900) * time_s) * np.exp(-time_s / 0.01))


@pytest.mark.parametrize("medium", ["midi", "sound"])
def test_a_drum_kit(tmp_path, medium):
    times_s = times_of(GROOVE)
    assert_heard(drum(tmp_path, medium, score_of(GROOVE), notes_of(GROOVE, times_s)), times_s, late_s=0.05)


@pytest.mark.parametrize("medium", ["midi", "sound"])
def test_a_drummer_who_stops_is_waited_for(tmp_path, medium):
    times_s = times_of(GROOVE[:9]) + times_of(GROOVE[9:], 9)
    assert_heard(drum(tmp_path, medium, score_of(GROOVE), notes_of(GROOVE, times_s)), times_s, late_s=0.05)


def test_a_kit_that_sends_another_snare_and_hi_hat(tmp_path):
    times_s = times_of(GROOVE)
    notes = [note._replace(key={SNARE: 40, HI_HAT: 44}.get(note.key, note.key)) for note in notes_of(GROOVE, times_s)]
    assert_heard(drum(tmp_path, "midi", score_of(GROOVE), notes), times_s, late_s=0.001)


@pytest.mark.parametrize("disturbance", [lambda folder: talk(folder, "en-gb"), lambda _: applause(6)],
                         ids=["talk", "applause"])
def test_talk_and_applause_are_no_strokes(tmp_path, disturbance):
    times_s = times_of(GROOVE, 9)
    others = [(0.5, 0.01 * disturbance(tmp_path))]
    run = drum(tmp_path, "sound", score_of(GROOVE), notes_of(GROOVE, times_s), others=others)
    assert_heard(run, times_s, late_s=0.05)


MIXED = [67, STICK, STICK, 72, 70, STICK, 65, 65, STICK, STICK, STICK, 74]
MIXED_SCORE = "BPM 100\n" + "".join(f"NOTE {key} 1{' @unpitched' * (key == STICK)}\n" for key in MIXED)
MIXED_TIMES_S = times_of([([key], 1) for key in MIXED])


def test_key_clicks_between_notes(tmp_path):
    notes = [Note(time_s, 0.45, key) for time_s, key in zip(MIXED_TIMES_S, MIXED) if key != STICK]
    clicks = [(time_s, click(i)) for i, (time_s, key) in enumerate(zip(MIXED_TIMES_S, MIXED)) if key == STICK]
    take = write_sound(tmp_path / "take.wav", mixed((0, synthesise(notes)), *clicks))
    assert_heard(rehearse(tmp_path, MIXED_SCORE, take), MIXED_TIMES_S)


def pads_between_keys(folder, score):
    keys = [Note(time_s, 0.2, key) for time_s, key in zip(MIXED_TIMES_S, MIXED) if key != STICK]
    pads = [(time_s, mido.Message("note_on", channel=9, note=key))
            for time_s, key in zip(MIXED_TIMES_S, MIXED) if key == STICK]
    return rehearse(folder, score, write_midi(folder / "take.mid", keys, pads))


def test_pads_on_channel_10_between_keys(tmp_path):
    assert_heard(pads_between_keys(tmp_path, MIXED_SCORE), MIXED_TIMES_S, late_s=0.001)


def test_a_score_of_pitches_does_not_hear_channel_10(tmp_path):
    run = pads_between_keys(tmp_path, "BPM 100\nNOTE 67 1\n" + f"NOTE {STICK} 1\n" * 2 + "NOTE 72 1\nNOTE 70 1\n")
    assert [record["index"] for record in run.of_type("missed")] == [2, 3]


def test_the_pitch_of_a_drums_number_is_not_the_drum(tmp_path):
    notes = [Note(0.5 + 0.6 * i, 0.5, 60) for i in range(6)]
    assert follow(tmp_path, "sound", "BPM 100\n" + "NOTE 60 1 @unpitched\n" * 6, notes).events == []


@pytest.mark.parametrize("medium", ["midi", "sound"])
def test_a_roll_is_one_event(tmp_path, medium):
    score = "BPM 100\nNOTE 36 1 @unpitched\nTRILL (38) 3 @unpitched\nCHORD (36 49) 2 @unpitched\nNOTE 38 1 @unpitched\n"
    roll = [Note(1.1 + 0.075 * i, 0.05, SNARE) for i in range(27)]
    notes = [Note(0.5, 0.1, BASS), *roll, Note(3.15, 0.1, BASS), Note(3.15, 0.1, CRASH), Note(4.4, 0.1, SNARE)]
    assert_heard(drum(tmp_path, medium, score, notes), [0.5, 1.1, 3.15, 4.4])
