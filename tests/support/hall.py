"""What a microphone hears in a hall, beside plain tones: talk, applause, singers, drums and the room."""
import subprocess
from collections.abc import Sequence
from pathlib import Path

import mido
import numpy as np
import soundfile
from scipy import signal

from support.harness import Samples
from support.takes import Note, room_noise, write_midi

RATE_HZ = 44100
FLUTE, VIOLIN, SAXOPHONE = 73, 40, 65
FONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"
# The first three formants of a, e, i, o and u.
VOWELS_HZ = [(750, 1200, 2700), (450, 1900, 2600), (300, 2200, 2900), (450, 800, 2700), (330, 700, 2500)]


def mixed(*parts: tuple[float, Samples]) -> Samples:
    """Each sound from its own second on, over quiet room noise."""
    length = max(round(start_s * RATE_HZ) + len(sound) for start_s, sound in parts) + RATE_HZ // 2
    whole = room_noise(length / RATE_HZ, RATE_HZ, 1e-4)
    for start_s, sound in parts:
        whole[round(start_s * RATE_HZ):][:len(sound)] += sound
    return whole


def sampled(folder: Path, notes: Sequence[Note], program: int | None) -> Samples:
    """By a General MIDI instrument, or by the drum kit if there is no program."""
    file = mido.MidiFile(write_midi(folder / "part.mid", notes))
    if program is None:
        file.tracks[0][:] = [each if each.is_meta else each.copy(channel=9) for each in file.tracks[0]]
    else:
        file.tracks[0].insert(0, mido.Message("program_change", program=program))
    file.save(folder / "part.mid")
    subprocess.run(["fluidsynth", "-qni", "-g", "0.8", "-r", str(RATE_HZ), "-O", "float", "-F", folder / "part.wav",
                    FONT, folder / "part.mid"], check=True, capture_output=True)
    return np.asarray(soundfile.read(folder / "part.wav")[0].mean(1), np.float64)


def talk(folder: Path, voice: str) -> Samples:
    subprocess.run(["espeak-ng", "-v", voice, "-w", folder / "talk.wav", "Ladies and gentlemen, welcome. Our soloist "
                    "has just arrived, and the concert will begin in about a minute."], check=True)
    sound, rate_hz = soundfile.read(folder / "talk.wav")
    return np.asarray(signal.resample_poly(sound, RATE_HZ, rate_hz) / sound.std(), np.float64)


def applause(length_s: float) -> Samples:
    random = np.random.default_rng(4)
    length = round(length_s * RATE_HZ)
    clap = random.normal(size=900) * np.exp(-np.arange(900) / 150)
    claps = signal.fftconvolve((random.random(length) < 45 / RATE_HZ) * random.random(length), clap)
    sound = signal.lfilter(*signal.butter(1, [500, 4000], "bandpass", fs=RATE_HZ), claps)
    return np.asarray(sound / sound.std(), np.float64)


def coughs_and_pages() -> Samples:
    random = np.random.default_rng(5)
    parts = []
    for low_hz, high_hz, shape in [(300, 900, np.exp(-np.arange(15000) / 3500)), (1500, 7000, np.hanning(30000))] * 3:
        band = signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE_HZ)
        parts += [signal.lfilter(*band, random.normal(size=len(shape))) * shape, np.zeros(RATE_HZ // 3)]
    sound = np.concatenate(parts)
    return np.asarray(sound / sound.std(), np.float64)


def sung(notes: Sequence[Note], vibrato: float = 0.3, scoop: float = 0, seed: int = 1) -> Samples:
    """A syllable to each note: a hiss or a hum, and then a vowel. Both arguments are in semitones."""
    random = np.random.default_rng(seed)
    parts = []
    for index, (start_s, length_s, key) in enumerate(notes):
        time_s = np.arange(round(-0.06 * RATE_HZ), round((length_s - 0.06) * RATE_HZ)) / RATE_HZ
        keys = key - scoop * np.exp(-np.maximum(time_s, 0) / 0.05)
        keys += vibrato * np.clip(time_s / 0.15, 0, 1) * np.sin(2 * np.pi * 5.7 * time_s + random.uniform(0, 6))
        hz = 440 * 2 ** ((keys - 69) / 12)
        phase = 2 * np.pi * np.cumsum(hz) / RATE_HZ
        formants_hz = np.array(VOWELS_HZ[random.integers(len(VOWELS_HZ))])[:, None]
        vowel = np.sum([np.sin(n * phase) / n * (0.3 + (2 / (1 + ((n * hz - formants_hz) / 110) ** 2)).sum(0))
                        for n in range(1, int(4500 / hz.max()))], axis=0)
        consonant = 0.2 * np.sin(phase) if index % 2 else 0.03 * np.diff(random.normal(size=len(time_s) + 1))
        opening = np.clip(time_s / 0.025, 0, 1)
        edges = np.clip(np.minimum(time_s - time_s[0], time_s[-1] - time_s) / 0.015, 0, 1)
        parts.append((start_s - 0.06, 0.1 * edges * (opening * vowel + (1 - opening) * consonant)))
    return mixed(*parts)


def response(delay_s: float, gain: float, decay_s: float = 1, wet: float = 0.5, seed: int = 1) -> Samples:
    """A direct sound, and reverberation `wet` times as strong."""
    time_s = np.arange(round(decay_s * RATE_HZ)) / RATE_HZ
    tail = np.random.default_rng(seed).normal(size=len(time_s)) * np.exp(-6.9 * time_s / decay_s) * (time_s > 0.005)
    tail *= wet / np.linalg.norm(tail)
    tail[0] = 1
    return np.concatenate([np.zeros(round(delay_s * RATE_HZ)), gain * tail])
