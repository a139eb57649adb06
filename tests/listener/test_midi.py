"""Following Standard MIDI Files, and the tempo estimate."""
import mido
import numpy as np
import pytest

from support.following import assert_heard, melody, score_of
from support.harness import rehearse
from support.takes import Note, in_a_row, write_midi


def test_an_event_fires_at_the_sample_of_its_note(tmp_path):
    notes = [Note(start_s, 0.2, key) for start_s, key in [(0.2501, 60), (0.77, 64), (1.3333, 67)]]
    run = rehearse(tmp_path, score_of([60, 64, 67]), write_midi(tmp_path / "take.mid", notes))
    expected = [np.ceil(round(note.start_s * 48000, 6)) / 48000 for note in notes]
    assert [event["time"] for event in run.events] == expected
    assert [event["onset"] for event in run.events] == pytest.approx(expected, abs=1e-6)


def test_one_note_with_the_pedal_down_fires_one_event(tmp_path):
    pedal = [(time_s, mido.Message("control_change", control=64, value=value))
             for time_s, value in [(0.1, 127), (12, 0)]]
    take = write_midi(tmp_path / "take.mid", [Note(0.5, 0.3, 60)], pedal)
    assert_heard(rehearse(tmp_path, score_of([60] * 8), take), [0.5])


def test_a_spread_chord_is_one_event(tmp_path):
    chord = [48, 55, 60, 64, 67]
    notes = [Note(start_s + 0.035 * i, 0.5, key) for start_s in (0.5, 1.5, 2.5)
             for i, key in enumerate(chord)]
    run = rehearse(tmp_path, "BPM 60\n" + "CHORD (48 55 60 64 67) 1\n" * 4,
                   write_midi(tmp_path / "take.mid", notes))
    assert_heard(run, [0.5, 1.5, 2.5])


def test_type_1_with_a_tempo_map_and_running_status(tmp_path):
    def track(data):
        data += b"\0\xff\x2f\0"
        return b"MTrk" + len(data).to_bytes(4, "big") + data

    # 96 ticks to a quarter, which lasts 0.5 s for two quarters and then 0.75 s.
    tempos = b"\0\xff\x51\3" + (500000).to_bytes(3, "big") + b"\x81\x40\xff\x51\3" + (750000).to_bytes(3, "big")
    notes = b"\0\x90" + b"\0".join(bytes([key, 80, 96, key, 0]) for key in (60, 62, 64, 65, 67))
    (tmp_path / "take.mid").write_bytes(b"MThd\0\0\0\6\0\1\0\2\0\x60" + track(tempos) + track(notes))
    run = rehearse(tmp_path, score_of([60, 62, 64, 65, 67]), tmp_path / "take.mid")
    assert [event["time"] for event in run.events] == [0, 0.5, 1, 1.75, 2.5]


def test_a_controller_assigns_its_variable(tmp_path):
    moves = [(0.25, mido.Message("control_change", control=7, value=99)),
             (0.3, mido.Message("control_change", control=8, value=1))]
    take = write_midi(tmp_path / "take.mid", [Note(0.5, 0.3, 60)], moves)
    run = rehearse(tmp_path, "whenever ($CC7 == $CC7) { print $CC7 }\nNOTE C4 1", take)
    assert [(message["time"], message["args"]) for message in run.messages()] == [(0.25, [99])]
    assert not run.warnings


@pytest.mark.parametrize("played_bpm", [66, 100, 150])
def test_the_tempo_is_found_within_a_few_beats(tmp_path, played_bpm):
    keys = melody(14)
    take = write_midi(tmp_path / "take.mid", in_a_row(keys, 0.5, 60 / played_bpm))
    run = rehearse(tmp_path, score_of(keys, 100), take)
    assert [event["bpm"] for event in run.events[6:]] == pytest.approx([played_bpm] * 8, rel=0.04)


def test_a_one_beat_delay_lands_closer_than_repeating_the_last_interval(tmp_path):
    random = np.random.default_rng(4)
    keys = melody(200)
    periods = 0.5 * np.exp(0.15 * np.sin(np.arange(200) / 9))
    starts = 0.5 + np.cumsum(periods) + random.normal(0, 0.02, 200)
    score = "BPM 120\n" + "".join(f"NOTE {key} 1\n1 print {i}\n" for i, key in enumerate(keys))
    notes = [Note(start_s, 0.2, key) for start_s, key in zip(starts, keys)]
    run = rehearse(tmp_path, score, write_midi(tmp_path / "take.mid", notes))
    landed = np.array([time_s for _, time_s in sorted(
        (message["args"][0], message["time"]) for message in run.messages())])
    repeated = 2 * starts[1:-1] - starts[:-2]
    assert np.abs(landed[1:-1] - starts[2:]).mean() < 0.9 * np.abs(repeated - starts[2:]).mean()


@pytest.mark.parametrize("size", [5, 10])
def test_a_large_chord_struck_at_one_instant_is_not_taken_for_its_later_copy(tmp_path, size):
    chords = [[40, 52], [44], [36 + 5 * i for i in range(size)], [68], [45, 57], [67], [46, 58], [70]] * 4
    score = "BPM 120\n" + "".join(f"CHORD ({' '.join(map(str, chord))}) 1/2\n" for chord in chords)
    notes = [Note(0.5 + 0.25 * index, 0.2, key) for index, chord in enumerate(chords) for key in chord]
    run = rehearse(tmp_path, score, write_midi(tmp_path / "take.mid", notes))
    assert_heard(run, [0.5 + 0.25 * index for index in range(len(chords))])
