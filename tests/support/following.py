"""Plays notes to the follower, and checks when it reported them."""
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from support.harness import Run, rehearse
from support.takes import Note, synthesise, write_midi, write_sound

MEDIA = ["midi", "sound"]


def follow(folder: Path, medium: str, score: str, notes: Sequence[Note], *options: object) -> Run:
    take = (write_midi(folder / "take.mid", notes) if medium == "midi"
            else write_sound(folder / "take.wav", synthesise(notes)))
    return rehearse(folder, score, take, *options)


def assert_heard(run: Run, times_s: Sequence[float], indices: Sequence[int] | None = None,
                 early_s: float = 0.03, late_s: float = 0.08) -> None:
    """Exactly these events, by default all in order, each close to its time."""
    heard = [(event["index"], round(event["time"], 3)) for event in run.events]
    assert [index for index, _ in heard] == list(indices or range(1, len(times_s) + 1)), heard
    for (_, time_s), expected_s in zip(heard, times_s):
        assert -early_s <= time_s - expected_s <= late_s, (expected_s, heard)
    assert indices or not run.of_type("missed")


def melody(count: int, seed: int = 1, low: int = 57, high: int = 81) -> list[int]:
    """Keys that wander without repeating a key or a phrase."""
    random = np.random.default_rng(seed)
    keys = [(low + high) // 2]
    while len(keys) < count:
        key = keys[-1] + int(random.integers(-7, 8))
        if low <= key <= high and key != keys[-1]:
            keys.append(key)
    return keys


def score_of(keys: Sequence[int], bpm: float = 120) -> str:
    return f"BPM {bpm}\n" + "".join(f"NOTE {key} 1\n" for key in keys)
