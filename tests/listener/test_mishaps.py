"""Waiting, wrong notes, skips and restarts, in sound and in MIDI."""
import pytest

from support.following import MEDIA, assert_heard, follow, melody, score_of
from support.takes import Note, in_a_row

pytestmark = pytest.mark.parametrize("medium", MEDIA)
KEYS = melody(60)


def starts(notes):
    return [note.start_s for note in notes]


def heard_on_time(run, notes, indices):
    """Which of the notes fired their event within 80 ms."""
    return [any(event["index"] == index and abs(event["time"] - note.start_s) < 0.08
                for event in run.events) for note, index in zip(notes, indices)]


@pytest.mark.parametrize("next_key", [KEYS[5], KEYS[6]], ids=["same pitch", "another pitch"])
@pytest.mark.parametrize("pause_s", [1.3, 4, 90])
def test_a_player_who_stops_is_waited_for(tmp_path, medium, next_key, pause_s):
    keys = KEYS[:6] + [next_key] + KEYS[7:12]
    notes = in_a_row(keys[:6], 0.5, 0.5) + in_a_row(keys[6:], 3.5 + pause_s, 0.5)
    run = follow(tmp_path, medium, score_of(keys), notes)
    assert_heard(run, starts(notes))
    assert run.events[-1]["bpm"] == pytest.approx(120, rel=0.08)


def test_a_note_held_far_too_long_before_the_same_pitch(tmp_path, medium):
    keys = [60, 62, 64, 64, 64, 67]
    notes = in_a_row(keys[:2], 0.5, 0.5) + [Note(1.5, 2.4, 64)] + in_a_row(keys[3:], 4, 0.5)
    assert_heard(follow(tmp_path, medium, score_of(keys), notes), starts(notes))


def test_a_wrong_note_in_time_fires_its_event(tmp_path, medium):
    played = [key + (1 if i in (6, 13) else 0) for i, key in enumerate(KEYS[:18])]
    notes = in_a_row(played, 0.5, 0.5)
    assert_heard(follow(tmp_path, medium, score_of(KEYS[:18]), notes), starts(notes))


@pytest.mark.parametrize("gone", [4, 7, 10])
def test_a_note_left_out_is_reported_missed(tmp_path, medium, gone):
    notes = in_a_row(KEYS[:14], 0.5, 0.5)
    del notes[gone]
    run = follow(tmp_path, medium, score_of(KEYS[:14]), notes)
    assert_heard(run, starts(notes), [index for index in range(1, 15) if index != gone + 1])
    assert [(missed["index"], missed["time"]) for missed in run.of_type("missed")] == [
        (gone + 1, run.events[gone]["time"])]


def test_extra_notes_fire_nothing(tmp_path, medium):
    notes = in_a_row(KEYS[:12], 0.5, 0.8, 0.4)
    extras = [Note(notes[i].start_s + 0.35, 0.15, KEYS[i] + 11) for i in (3, 7, 8)]
    assert_heard(follow(tmp_path, medium, score_of(KEYS[:12], 75), notes + extras), starts(notes))


@pytest.mark.parametrize("skipped, most_lost", [(2, 2), (20, 4), (2000, 11)])
def test_a_skip_is_caught_up_with(tmp_path, medium, skipped, most_lost):
    keys = melody(30 + skipped)
    indices = [*range(1, 11), *range(11 + skipped, 31 + skipped)]
    notes = in_a_row([keys[index - 1] for index in indices], 0.5, 0.5)
    run = follow(tmp_path, medium, score_of(keys), notes)
    on_time = heard_on_time(run, notes, indices)
    assert all(on_time[:10]) and all(on_time[10 + most_lost:]), on_time
    passed = [record["index"] for record in run.trace if record["type"] in ("event", "missed")]
    assert passed == list(range(1, len(keys) + 1))


def played_twice():
    indices = [*range(1, 21), *range(6, 27)]
    keys = [KEYS[index - 1] for index in indices]
    return indices, in_a_row(keys[:20], 0.5, 0.5) + in_a_row(keys[20:], 13, 0.5)


def test_with_restarts_the_actions_resume_in_their_state_at_that_place(tmp_path, medium):
    score = "BPM 120\n$count := 0\n" + "".join(
        f"NOTE {key} 1\n$count := $count + 1\nprint $count\n" for key in KEYS[:26])
    indices, notes = played_twice()
    run = follow(tmp_path, medium, score, notes, "--restarts")
    on_time = heard_on_time(run, notes, indices)
    assert all(on_time[:20]) and all(on_time[23:]), on_time
    printed = {message["time"]: message["args"][0] for message in run.messages("print")}
    assert all(printed[event["time"]] == event["index"] for event in run.events)


def test_without_restarts_no_event_comes_twice(tmp_path, medium):
    indices, notes = played_twice()
    run = follow(tmp_path, medium, score_of(KEYS[:26]), notes)
    heard = [event["index"] for event in run.events]
    assert heard == sorted(set(heard))
    assert all(heard_on_time(run, notes, indices)[-4:])


def test_confidence_falls_when_the_player_leaves_the_score(tmp_path, medium):
    score = "loop 0.5 s { print $CONFIDENCE }\n" + score_of(KEYS[:40])
    stray = [key + 12 * (key < 66) for key in melody(14, seed=9)]
    run = follow(tmp_path, medium, score, in_a_row(KEYS[:12] + stray, 0.25, 0.5), "--duration", 13)
    confidence = {message["time"]: message["args"][0] for message in run.messages("print")}
    assert min(event["confidence"] for event in run.events[:12]) > 0.8
    assert confidence[6] > 0.8 and confidence[12.5] < 0.4
