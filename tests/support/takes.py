"""Makes takes with known timing, as MIDI or as sound."""
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile

from support.harness import Samples

TICKS_PER_S = 20000


class Note(NamedTuple):
    start_s: float
    length_s: float
    key: float  # a MIDI number; sound may have a fraction


def in_a_row(keys: Iterable[float], start_s: float, step_s: float, share: float = 0.9) -> list[Note]:
    return [Note(start_s + i * step_s, step_s * share, key) for i, key in enumerate(keys)]


def write_midi(path: Path, notes: Iterable[Note],
               others: Iterable[tuple[float, mido.Message]] = ()) -> Path:
    timed = list(others)
    for start_s, length_s, key in notes:
        timed += [(start_s, mido.Message("note_on", note=round(key), velocity=80)),
                  (start_s + length_s, mido.Message("note_off", note=round(key)))]
    track = mido.MidiTrack()
    last_tick = 0
    for time_s, message in sorted(timed, key=lambda pair: (pair[0], pair[1].type == "note_on")):
        tick = round(time_s * TICKS_PER_S)
        track.append(message.copy(time=tick - last_tick))
        last_tick = tick
    mido.MidiFile(ticks_per_beat=TICKS_PER_S // 2, tracks=[track]).save(path)
    return path


def tone(keys: Samples, rate_hz: int, tune_hz: float = 440) -> Samples:
    """Harmonics of falling strength, on a pitch that is given at every sample."""
    hz = tune_hz * 2 ** ((keys - 69) / 12)
    phase = 2 * np.pi * np.cumsum(hz) / rate_hz
    count = int(min(12, max(1, min(7000, 0.45 * rate_hz) // hz.max())))
    return np.sum([np.sin(n * phase) / n for n in range(1, count + 1)], axis=0) * 0.15


def room_noise(length_s: float, rate_hz: int, level: float, seed: int = 1) -> Samples:
    """Pink noise whose RMS is `level`."""
    length = round(length_s * rate_hz)
    bins = np.fft.rfft(np.random.default_rng(seed).normal(size=length))
    noise = np.fft.irfft(bins / np.sqrt(np.fft.rfftfreq(length, 1 / rate_hz) + 20), length)
    return np.asarray(noise * level / noise.std(), np.float64)


def synthesise(notes: Sequence[Note], rate_hz: int = 44100, tune_hz: float = 440,
               tail_s: float = 0.5) -> Samples:
    """Blown tones over quiet room noise."""
    sound = room_noise(max(note.start_s + note.length_s for note in notes) + tail_s, rate_hz, 3e-4)
    for start_s, length_s, key in notes:
        time_s = np.arange(round(length_s * rate_hz)) / rate_hz
        envelope = np.minimum(time_s / 0.012, 1) * np.minimum((length_s - time_s) / 0.02, 1)
        first = round(start_s * rate_hz)
        sound[first:first + len(time_s)] += envelope * tone(np.full(len(time_s), float(key)),
                                                            rate_hz, tune_hz)
    return sound


def write_sound(path: Path, sound: Samples, rate_hz: int = 44100) -> Path:
    soundfile.write(path, sound, rate_hz, "FLOAT" if path.suffix == ".wav" else None)
    return path
