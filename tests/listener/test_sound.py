"""Following sound of every rate, level, register, tuning and articulation."""
import numpy as np
import pytest

from support.following import assert_heard, melody, score_of
from support.harness import rehearse
from support.takes import Note, in_a_row, room_noise, synthesise, tone, write_sound

KEYS = melody(16)
NOTES = in_a_row(KEYS, 0.5, 0.4)
STARTS = [note.start_s for note in NOTES]
SCORE = score_of(KEYS, 140)


def follow(folder, sound, *options, rate_hz=44100, score=SCORE):
    return rehearse(folder, score, write_sound(folder / "take.wav", sound, rate_hz), *options)


@pytest.mark.parametrize("rate_hz", [8000, 16000, 22050, 32000, 48000, 88200, 96000, 192000])
def test_any_sample_rate(tmp_path, rate_hz):
    sound = synthesise(NOTES, rate_hz)
    assert_heard(follow(tmp_path, sound, rate_hz=rate_hz), STARTS)


def test_the_input_level_changes_nothing(tmp_path):
    times = [[event["time"] for event in follow(tmp_path, synthesise(NOTES) * gain).events]
             for gain in (1, 1e-4, 30)]
    assert len(times[0]) == len(KEYS)
    assert times[1] == pytest.approx(times[0], abs=0.009)
    assert times[2] == pytest.approx(times[0], abs=0.009)


def test_legato_with_no_attacks_and_fifty_cents_of_vibrato(tmp_path):
    lengths = np.random.default_rng(2).uniform(0.45, 0.75, len(KEYS))
    starts = 0.5 + np.concatenate([[0], np.cumsum(lengths)])
    time_s = np.arange(round(starts[-1] * 44100)) / 44100
    glide_points = np.ravel([[start, start + 0.03] for start in starts[1:-1]])
    keys = np.interp(time_s, glide_points, np.repeat(KEYS, 2)[1:-1])
    sound = tone(keys + 0.5 * np.sin(2 * np.pi * 5.5 * time_s), 44100)
    sound = sound * np.clip((time_s - 0.5) / 0.04, 0, 1) + room_noise(starts[-1], 44100, 3e-4)
    assert_heard(follow(tmp_path, sound, score=score_of(KEYS, 100)), starts[:-1], early_s=0.1, late_s=0.1)


def test_notes_down_to_e1(tmp_path):
    keys = [28, 33, 29, 31, 28, 30, 35, 32, 28]
    notes = in_a_row(keys, 0.5, 0.7)
    run = follow(tmp_path, synthesise(notes), score=score_of(keys, 80))
    assert_heard(run, [note.start_s for note in notes], late_s=0.1)


@pytest.mark.parametrize("harmonics, octaves", [([1], 0), ([1, 2, 3], -2), ([1, 3, 5, 7], -2)])
def test_plain_tones_of_few_harmonics(tmp_path, harmonics, octaves):
    keys = [key + 12 * octaves for key in KEYS]
    time_s = np.arange(round(0.4 * 44100)) / 44100
    envelope = np.clip(np.minimum(time_s, 0.38 - time_s) / 0.01, 0, 1)
    notes = [0.2 * envelope * sum(np.sin(2 * np.pi * n * 440 * 2 ** ((key - 69) / 12) * time_s) / n for n in harmonics)
             for key in keys]
    silence = np.zeros(22050)
    run = follow(tmp_path, np.concatenate([silence, *notes, silence]), score=score_of(keys, 140))
    assert_heard(run, STARTS, late_s=0.1)


@pytest.mark.parametrize("cents", [-45, 45])
def test_an_instrument_out_of_tune(tmp_path, cents):
    run = follow(tmp_path, synthesise(NOTES, tune_hz=440 * 2 ** (cents / 1200)))
    assert_heard(run, STARTS)
    assert run.events[-1]["confidence"] > 0.9


def test_the_tuning_is_followed_as_it_drifts_past_a_quarter_tone(tmp_path):
    keys = melody(70)
    notes = in_a_row([key + 0.75 * i / len(keys) for i, key in enumerate(keys)], 0.5, 0.4)
    run = follow(tmp_path, synthesise(notes), score=score_of(keys, 150))
    assert_heard(run, [note.start_s for note in notes])
    assert min(event["confidence"] for event in run.events[-8:]) > 0.9


def test_baroque_pitch(tmp_path):
    sound = synthesise(NOTES, tune_hz=415)
    tuned = follow(tmp_path, sound, "--tune", 415)
    assert_heard(tuned, STARTS)
    assert tuned.events[-1]["confidence"] > 0.9
    assert follow(tmp_path, sound, score="antescofo::tune 415\n" + SCORE).trace == tuned.trace


@pytest.mark.parametrize("option", ["--without-onsets", "--without-pitch"])
def test_each_of_aubios_detectors_is_used_and_can_be_done_without(tmp_path, option):
    sound = synthesise(NOTES)
    without = follow(tmp_path, sound, option)
    assert_heard(without, STARTS)
    assert without.trace != follow(tmp_path, sound).trace


@pytest.mark.parametrize("level", [0, 1e-4, 3e-3, 0.1])
@pytest.mark.parametrize("keys", [KEYS, [43, 47, 50], [88, 91, 93]])
def test_twenty_seconds_of_room_noise_fire_no_event(tmp_path, level, keys):
    hum = level / 3 * np.sin(2 * np.pi * 50 * np.arange(20 * 44100) / 44100)
    noise = room_noise(20, 44100, level, seed=keys[0]) + hum
    assert follow(tmp_path, noise, score=score_of(keys)).trace == []


def test_samples_that_are_not_numbers_do_no_lasting_harm(tmp_path):
    sound = synthesise(NOTES)
    sound[[100, 50000, 120000]] = [np.nan, np.inf, -1e30]
    assert_heard(follow(tmp_path, sound), STARTS)


def test_softer_music_in_the_microphone_does_not_end_a_long_note(tmp_path):
    keys = melody(24)
    notes = in_a_row(keys[:17], 0.5, 0.5, 1) + [Note(9, 2.4, keys[17])] + in_a_row(keys[18:], 11.5, 0.5, 1)
    # It keeps the player's beat, and is never on a pitch that the player is about to play.
    others = [key for key in melody(200, seed=4) if key not in keys[17:21]][:27]
    sound = synthesise(notes)
    spill = synthesise(in_a_row(others, 1, 0.5, 1), tail_s=1)
    take = write_sound(tmp_path / "take.wav", sound + 0.3 * spill[:len(sound)])
    assert_heard(rehearse(tmp_path, score_of(keys), take), [note.start_s for note in notes])
