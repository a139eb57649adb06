"""Synthesises the two samples of Vigil, or with --take a violin that plays its part.

usage: python3 make_sounds.py [--take OUT.wav]
"""
import re
import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt
import soundfile

FOLDER = Path(__file__).parent
RATE, BPM = 32000, 66
Samples = npt.NDArray[np.float64]


def times(seconds: float) -> Samples:
    return np.asarray(np.arange(round(seconds * RATE)) / RATE, np.float64)


def bell() -> Samples:
    """A small glass bell on D5. Each partial is a ratio, a level and a time constant."""
    time = times(3)
    partials = [(1, 1, 0.9), (1.003, 0.4, 0.8), (2, 0.35, 0.5), (3.01, 0.15, 0.3),
                (4.2, 0.1, 0.12), (5.43, 0.05, 0.07)]
    sound = sum(level * np.sin(2 * np.pi * 587.33 * ratio * time) * np.exp(-time / decay_s)
                for ratio, level, decay_s in partials)
    return np.asarray(0.45 * sound * np.interp(time, [0, 0.002, 2, 3], [0, 1, 1, 0]), np.float64)


def breath() -> Samples:
    """Noise around the notes of an open fifth. It is made as a spectrum, so it loops."""
    hz = np.fft.rfftfreq(2 * RATE, 1 / RATE)
    shape = sum(np.exp(-((hz / centre - 1) * 60) ** 2) / centre for centre in (294, 440, 587, 881))
    sound = np.fft.irfft(shape * np.exp(2j * np.pi * np.random.default_rng(3).random(len(hz))))
    sound = np.roll(sound, -int(np.argmin(np.abs(sound[:RATE]) + np.abs(sound[1:RATE + 1]))))
    return np.asarray(0.3 * sound / np.abs(sound).max(), np.float64)


def bowed(key: int, seconds: float) -> Samples:
    time = times(seconds)
    hz = 440 * 2 ** ((key - 69) / 12)
    vibrato = 0.004 * np.minimum(1, time / 0.6) * np.sin(2 * np.pi * 5.5 * time)
    phase = 2 * np.pi * hz * np.cumsum(1 + vibrato) / RATE
    sound = sum(np.sin(k * phase) / k / (1 + (k * hz / 3500) ** 2)
                for k in range(1, int(9000 / hz)))
    swell = np.interp(time, [0, 0.04, seconds / 2, seconds - 0.06, seconds], [0, 0.8, 1, 0.7, 0])
    return np.asarray(0.15 * sound * swell, np.float64)


def violin() -> Samples:
    parts = [np.zeros(RATE)]
    score = (FOLDER / "vigil.asco").read_text()
    for number, (name, top, bottom) in enumerate(re.findall(
            r"^NOTE (\w+) (\d+)/?(\d*)", score, re.M)):
        seconds = int(top) / int(bottom or 1) * 60 / BPM * (1 + 0.06 * np.sin(number / 2))
        parts.append(0 * times(seconds) if name == "0"
                     else bowed("C D EF G A B".index(name[0]) + 12 * (int(name[1]) + 1), seconds))
    sound = np.concatenate([*parts, np.zeros(RATE)])
    return np.asarray(sound + np.random.default_rng(1).normal(0, 2e-4, len(sound)), np.float64)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--take"]:
        soundfile.write(sys.argv[2], violin(), RATE)
    else:
        soundfile.write(FOLDER / "bell.flac", bell(), RATE)
        soundfile.write(FOLDER / "breath.flac", breath(), RATE)
