"""Talk, applause, noises and warming up fire nothing, and do not delay the true notes."""
import numpy as np
import pytest

from support.following import MEDIA, assert_heard, follow, melody, score_of
from support.hall import RATE_HZ, applause, coughs_and_pages, mixed, talk
from support.harness import rehearse
from support.takes import Note, in_a_row, synthesise, write_sound

# In the range of a speaking voice.
KEYS = melody(14, low=43, high=62)
LEVEL = 0.13  # of the synthesised tones


def hum(_):
    time_s = np.arange(5 * RATE_HZ) / RATE_HZ
    return sum(np.sin(2 * np.pi * 50 * n * time_s) / n for n in (1, 2, 3, 5)) * np.minimum(time_s / 0.5, 1)


DISTURBANCES = {"man": lambda folder: talk(folder, "en-gb"), "woman": lambda folder: talk(folder, "en-us+f5"),
                "applause": lambda _: applause(6), "coughs": lambda _: coughs_and_pages()}
each_disturbance = pytest.mark.parametrize("disturbance", DISTURBANCES.values(), ids=DISTURBANCES)


def hear(folder, score, notes, *others):
    take = write_sound(folder / "take.wav", mixed((0, synthesise(notes)), *others))
    return rehearse(folder, score, take)


def starts(notes):
    return [note.start_s for note in notes]


@each_disturbance
@pytest.mark.parametrize("decibels", [-30, 0])
def test_before_the_entry(tmp_path, disturbance, decibels):
    notes = in_a_row(KEYS, 9, 0.5)
    alone = hear(tmp_path, score_of(KEYS), notes)
    run = hear(tmp_path, score_of(KEYS), notes, (0.5, disturbance(tmp_path) * LEVEL * 10 ** (decibels / 20)))
    assert_heard(run, starts(notes))
    assert run.events[0]["time"] <= alone.events[0]["time"] + 0.009


def test_hum_that_is_switched_on(tmp_path):
    keys = [43, 47, 50, 55]
    notes = in_a_row(keys, 7, 0.5)
    assert_heard(hear(tmp_path, score_of(keys), notes, (1, 0.003 * hum(tmp_path))), starts(notes))


@each_disturbance
def test_in_a_pause(tmp_path, disturbance):
    notes = in_a_row(KEYS[:7], 0.5, 0.5) + in_a_row(KEYS[7:], 13, 0.5)
    assert_heard(hear(tmp_path, score_of(KEYS), notes, (4.3, disturbance(tmp_path) * LEVEL / 3)), starts(notes))


@each_disturbance
def test_in_a_written_rest(tmp_path, disturbance):
    score = score_of(KEYS[:7]) + "NOTE 0 16\n" + "".join(f"NOTE {key} 1\n" for key in KEYS[7:])
    notes = in_a_row(KEYS[:7], 0.5, 0.5) + in_a_row(KEYS[7:], 12, 0.5)
    run = hear(tmp_path, score, notes, (4.2, disturbance(tmp_path) * LEVEL / 3))
    assert_heard(run, sorted(starts(notes) + [4]))


@pytest.mark.parametrize("medium", MEDIA)
def test_tuning_and_scales_through_the_first_note_fire_nothing(tmp_path, medium):
    keys = [64, 67, 62, 71, 69, 60, 65, 72, 66, 61]
    scale = [60, 62, 64, 65, 67, 69, 71, 72, 71, 69, 67, 65, 64, 62, 60]
    notes = in_a_row(keys, 12, 0.5)
    warm_up = [Note(0.5, 2, 69), Note(2.8, 1.2, 69)] + in_a_row(scale, 4.5, 0.25)
    assert_heard(follow(tmp_path, medium, score_of(keys), warm_up + notes), starts(notes))


@pytest.mark.parametrize("medium", MEDIA)
def test_a_warm_up_that_begins_like_the_piece_is_taken_back(tmp_path, medium):
    keys = [64, 67, 62, 71, 69, 60, 65, 72, 66, 61]
    score = "$count := 0\n" + "".join(f"NOTE {key} 0.5\n    $count := $count + 1\n    count $count\n" for key in keys)
    warm_up = in_a_row([64, 68, 73, 59, 70, 63, 68, 74, 58, 63], 0.5, 0.3)
    notes = in_a_row(keys, 7, 0.5)
    run = follow(tmp_path, medium, score, warm_up + notes)
    false_count = len(run.events) - len(keys)
    assert 1 <= false_count <= 3
    assert_heard(run, starts(warm_up[:false_count] + notes), [*range(1, false_count + 1), *range(1, 11)])
    assert run.messages("count")[-1]["args"] == [10]


@pytest.mark.parametrize("medium", MEDIA)
def test_practising_a_later_passage_does_not_start_the_piece(tmp_path, medium):
    keys = melody(40, seed=6)
    passage = keys[21:27]
    assert keys[0] != passage[0]
    notes = in_a_row(keys[:10], 7, 0.5)
    run = follow(tmp_path, medium, score_of(keys), in_a_row(passage, 0.5, 0.5) + notes)
    assert_heard(run, starts(notes))


@pytest.mark.parametrize("medium", MEDIA)
def test_the_confidence_is_low_during_a_warm_up(tmp_path, medium):
    score = "loop 1 s { sure $CONFIDENCE } during [12 #]\n" + score_of(KEYS)
    warm_up = in_a_row([60, 47, 58, 45, 61, 49, 57, 46, 59, 44], 0.5, 0.3)
    run = follow(tmp_path, medium, score, warm_up + in_a_row(KEYS, 7, 0.5))
    sure = [message["args"][0] for message in run.messages("sure")]
    assert max(sure[2:4]) < 0.1 and min(sure[8:]) > 0.9, sure


@pytest.mark.parametrize("medium", MEDIA)
def test_other_music_in_the_middle_of_a_piece_soon_fires_nothing(tmp_path, medium):
    keys = melody(60, seed=2)
    notes = in_a_row(keys[:10], 0.5, 0.5) + in_a_row(melody(50, seed=9), 5.5, 0.5)
    run = follow(tmp_path, medium, score_of(keys), notes)
    # The first few pass for wrong notes.
    assert [event["index"] for event in run.events if event["time"] > 9] == []
