"""Voices, choirs and bows: pitch that is never quite where it is written, and attacks that are soft."""
import numpy as np
import pytest
from scipy import signal

from support.following import assert_heard, melody, score_of
from support.hall import FLUTE, SAXOPHONE, VIOLIN, mixed, response, sampled, sung
from support.harness import rehearse
from support.takes import Note, write_sound

KEYS = melody(20, seed=5, low=55, high=72)


def unevenly(keys, beat_s=0.6, gap_s=0):
    """So that keeping time is not enough."""
    lengths = beat_s * np.random.default_rng(3).uniform(0.85, 1.2, len(keys))
    starts = 0.6 + np.cumsum(lengths) - lengths
    return [Note(start, length - gap_s, key) for start, length, key in zip(starts, lengths, keys)]


def check(folder, sound, notes, score, early_s=0.07, late_s=0.1):
    run = rehearse(folder, score, write_sound(folder / "take.wav", sound))
    assert_heard(run, [note.start_s for note in notes], early_s=early_s, late_s=late_s)


@pytest.mark.parametrize("vibrato, scoop", [(1, 0), (0.3, 2), (0.8, 1)])
def test_wide_vibrato_and_scoops(tmp_path, vibrato, scoop):
    notes = unevenly(KEYS)
    # A vibrato of a semitone reaches the next note half a cycle before its consonant does.
    check(tmp_path, sung(notes, vibrato, scoop), notes, score_of(KEYS, 100), early_s=0.15 if vibrato >= 1 else 0.07)


def test_one_pitch_on_new_syllables(tmp_path):
    keys = [62] * 7 + [64] * 7 + [60]
    notes = unevenly(keys, 0.4)
    check(tmp_path, sung(notes), notes, score_of(keys, 150))


def test_a_voice_that_sinks_by_a_tone(tmp_path):
    keys = melody(40, seed=7, low=55, high=72)
    notes = unevenly([key - 2 * i / len(keys) for i, key in enumerate(keys)])
    check(tmp_path, sung(notes), notes, score_of(keys, 100))


@pytest.mark.parametrize("semitones", [-1, 1])
def test_a_phrase_a_semitone_off(tmp_path, semitones):
    notes = unevenly([key + semitones * (6 <= i < 14) for i, key in enumerate(KEYS)])
    check(tmp_path, sung(notes), notes, score_of(KEYS, 100))


def test_an_instrument_a_semitone_flat_from_the_start(tmp_path):
    keys = melody(24, seed=8, low=70, high=86)
    notes = unevenly([key - 1 for key in keys], gap_s=0.04)
    run = rehearse(tmp_path, score_of(keys, 100), write_sound(tmp_path / "take.wav",
                                                              mixed((0, sampled(tmp_path, notes, FLUTE)))))
    heard = {event["index"]: event["time"] for event in run.events}
    assert [heard.get(index) for index in range(5, 25)] == pytest.approx([note.start_s for note in notes[4:]], abs=0.1)


def test_a_choir_in_a_resonant_room(tmp_path):
    chords = [(48, 55, 64, 72), (53, 57, 65, 72), (55, 59, 62, 71), (57, 60, 64, 69), (50, 57, 65, 74),
              (55, 59, 67, 74), (52, 60, 67, 76), (53, 62, 69, 77), (55, 62, 65, 71), (48, 60, 64, 72)]
    beats = unevenly(range(len(chords)), 0.9)
    random = np.random.default_rng(6)
    singers = [sung([Note(beat.start_s + random.uniform(-0.02, 0.04), beat.length_s,
                          chord[part] + random.normal(0, 0.15))
                     for beat, chord in zip(beats, chords)], 0.4, 0.5, seed=part + 4 * desk)
               for part in range(4) for desk in range(3)]
    sound = signal.fftconvolve(mixed(*[(0, each) for each in singers]), response(0, 0.2, 2.5, 1.2))
    score = "BPM 66\n" + "".join(f"CHORD ({' '.join(map(str, chord))}) 1\n" for chord in chords)
    check(tmp_path, sound, beats, score, late_s=0.2)


def test_repeated_notes_on_a_bowed_string(tmp_path):
    keys = [64] * 8 + [71] * 8 + [74]
    notes = unevenly(keys, 0.4, 0.02)
    check(tmp_path, mixed((0, sampled(tmp_path, notes, VIOLIN))), notes, score_of(keys, 150), late_s=0.25)


def test_free_passages_that_share_some_notes(tmp_path):
    boxes = [[60, 62, 65, 67, 70, 72], [61, 62, 66, 67, 69, 73]]
    random = np.random.default_rng(2)
    keys = [56]
    for box in boxes:
        keys.append(box[0])
        for _ in range(23):
            keys.append(int(random.choice([key for key in box if key != keys[-1]])))
    notes = unevenly(keys + [78], 0.3, 0.03)
    score = "BPM 200\nNOTE 56 1\n" + "".join(f"TRILL ({' '.join(map(str, box))}) 24\n" for box in boxes) + "NOTE 78 1\n"
    sound = mixed((0, sampled(tmp_path, notes, SAXOPHONE)))
    check(tmp_path, sound, [notes[i] for i in (0, 1, 25, 49)], score, late_s=0.7)
