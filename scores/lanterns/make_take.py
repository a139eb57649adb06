"""Synthesises take.ogg: the flute part of lanterns.asco, played with rubato."""
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import numpy.typing as npt
import soundfile

FOLDER = Path(__file__).parent
RATE_HZ = 44100
GRACE_S = 0.09
TRILL_STEP_S = 0.085
RANDOM = np.random.default_rng(7)


def key_of(name: str) -> int:
    return 12 * (int(name[-1]) + 1) + "C D EF G A B".index(name[0]) + name.count("#")


def seconds_at(beat: float) -> float:
    """Each phrase of twelve beats presses on and then yields, and the last one broadens."""
    beats = np.linspace(0, beat, 2000)
    bpm = 80 + 11 * np.sin(np.pi * (beats % 12) / 10.5) - 2.4 * np.maximum(beats - 38, 0)
    return 1 + float(np.mean(60 / bpm)) * beat


def played_notes() -> list[tuple[float, float, int]]:
    """The start, the end and the key of each note."""
    notes = []
    beat = 0.0
    for names, length in re.findall(r"^(?:NOTE|TRILL) \(?([A-G#\d ]+?)\)? ([\d/]+)(?: [a-z]|$)",
                                    (FOLDER / "lanterns.asco").read_text(), re.MULTILINE):
        start_s = seconds_at(beat) + RANDOM.normal(0, 0.01)
        beat += float(Fraction(length))
        keys = [] if names == "0" else [key_of(name) for name in names.split()]
        count = round((seconds_at(beat) - start_s) / TRILL_STEP_S) if len(keys) > 1 else len(keys)
        edges = np.linspace(start_s - GRACE_S * (length == "0"), seconds_at(beat), count + 1)
        notes += [(edges[i], edges[i + 1], keys[i % len(keys)]) for i in range(count)]
    return [(start_s, min(end_s, later[0]), key)
            for (start_s, end_s, key), later in zip(notes, notes[1:] + [(np.inf, 0, 0)])]


def flute(length_s: float, key: int) -> npt.NDArray[np.float64]:
    time_s = np.arange(round((length_s + 0.15) * RATE_HZ)) / RATE_HZ
    vibrato = np.sin(2 * np.pi * 5.1 * time_s) * np.clip((time_s - 0.25) / 0.5, 0, 1)
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((key - 69 + 0.1 * vibrato) / 12)) / RATE_HZ
    body = np.sum([level * np.sin(n * phase)
                   for n, level in enumerate([1, 0.35, 0.16, 0.05, 0.025], 1)], axis=0)
    breath = np.convolve(RANDOM.normal(size=len(time_s)), np.hanning(9) / 4, "same")
    swell = 0.85 + 0.15 * np.sin(np.pi * np.minimum(time_s / length_s, 1)) + 0.06 * vibrato
    envelope = (1 - np.exp(-time_s / 0.022)) * np.exp(-np.maximum(time_s - length_s, 0) / 0.022)
    return np.asarray((body * swell + breath * (0.02 + 0.08 * np.exp(-time_s / 0.04))) * envelope)


def main() -> None:
    notes = played_notes()
    sound = RANDOM.normal(0, 2e-4, round((notes[-1][1] + 1) * RATE_HZ))
    for start_s, end_s, key in notes:
        note = flute(end_s - start_s, key) * (0.13 + 0.004 * (key - 74))
        sound[round(start_s * RATE_HZ):][:len(note)] += note
    with soundfile.SoundFile(FOLDER / "take.ogg", "w", RATE_HZ, 1) as take:
        for block in np.array_split(sound, 100):  # libsndfile's encoder overflows on long writes
            take.write(block)


if __name__ == "__main__":
    main()
