"""Sound for training: sampled instruments, and a synthesiser of legato lines."""
import subprocess
from pathlib import Path

import mido
import numpy as np
import numpy.typing as npt
from compose import Note, Random, log_uniform
from scipy import signal

Samples = npt.NDArray[np.float32]
RATE_HZ = 16000


def sampled(font: str, events: list[tuple[float, mido.Message]], length_s: float,
            folder: Path, rate_hz: int = RATE_HZ) -> Samples:
    """Renders timed MIDI messages with FluidSynth, dry."""
    track = mido.MidiTrack()
    last_tick = 0
    for time_s, message in sorted(events, key=lambda event: event[0]):
        tick = round(time_s * 2000)
        track.append(message.copy(time=tick - last_tick))
        last_tick = tick
    mido.MidiFile(ticks_per_beat=1000, tracks=[track]).save(folder / "part.mid")
    made_hz = max(2 * RATE_HZ, rate_hz)
    subprocess.run(["fluidsynth", "-qni", "-R0", "-C0", "-r", str(made_hz), "-T", "raw", "-O",
                    "float", "-F", folder / "part.raw", font, folder / "part.mid"], check=True,
                   capture_output=True)
    stereo = np.fromfile(folder / "part.raw", np.float32)
    sound = signal.resample_poly(stereo[0::2] + stereo[1::2], rate_hz, made_hz)
    return fit(sound, round(length_s * rate_hz))


def fit(sound: Samples, length: int) -> Samples:
    return np.pad(sound[:length], (0, max(0, length - len(sound)))).astype(np.float32)


def wander(random: Random, length: int, rate_hz: float) -> Samples:
    """A smooth random curve of deviation about 1, at one point a millisecond."""
    points = random.normal(size=int(length * rate_hz / 1000) + 2)
    return np.interp(np.arange(length) * rate_hz / 1000, np.arange(len(points)),
                     points).astype(np.float32)


def per_sample(curve: Samples, step: int = RATE_HZ // 1000) -> Samples:
    """Of a curve with a point every `step` samples."""
    steps = np.linspace(0, 1, step, False, dtype=np.float32)
    slopes = np.diff(curve, append=curve[-1:])
    return np.ravel(curve[:, None] + slopes[:, None] * steps).astype(np.float32)


def phrases(random: Random, notes: list[Note]) -> list[list[Note]]:
    """Runs of notes that one unbroken oscillation plays."""
    slur = random.choice([0.1, 0.6, 0.95])
    runs: list[list[Note]] = []
    for note in notes:
        joined = runs and note.start_s - runs[-1][-1].end_s < 0.002 and random.random() < slur
        if joined:
            runs[-1].append(note)
        else:
            runs.append([note])
    return runs


class Voice:
    """A wind or bowed tone: harmonics under formants, with slurs, vibrato and breath."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.slope = random.uniform(0.3, 2.2)
        self.even = random.choice([1, 1, 1, 0.15])
        self.formants_db = random.normal(0, random.uniform(1, 9), random.choice([16, 30, 60]))
        # A reed's formant can leave a low note with hardly any fundamental.
        octaves = np.linspace(5, 13, len(self.formants_db))
        self.formants_db += random.choice([0, 14, 24]) * np.exp(
            -((octaves - np.log2(log_uniform(random, 350, 1600))) / random.uniform(0.4, 0.9)) ** 2)
        self.body_hz = log_uniform(random, 40, 500)
        self.vibrato = random.choice([0, 0.05, 0.15, 0.3, 0.55])
        self.attack_ms = log_uniform(random, 8, 170)
        self.release_ms = log_uniform(random, 8, 70)
        self.glide_ms = log_uniform(random, 4, 90)
        self.flutter = log_uniform(random, 0.01, 0.25)
        self.breath = log_uniform(random, 0.001, 0.04) * random.choice([1, 1, 1, 1, 4])
        self.bowed = random.random() < 0.4
        self.tongue_hz = random.uniform(16, 32) if random.random() < 0.1 else 0

    def contours(self, run: list[Note], length: int) -> tuple[Samples, Samples, Samples]:
        """The pitch, the loudness and the turning of the bow in a phrase, at each millisecond."""
        random = self.random
        ms = np.arange(length, dtype=np.float32)
        keys = np.full(length, run[0].key + random.normal(0, 0.08), np.float32)
        keys += random.normal(0, 0.2) * np.exp(-ms / 40)
        level = np.full(length, (run[0].velocity / 90) ** 1.5, np.float32)
        dips = np.ones(length, np.float32)
        turns = np.zeros(length, np.float32)
        for before, note in zip(run, run[1:]):
            at = (note.start_s - run[0].start_s) * 1000
            change = np.clip((ms - at) / (self.glide_ms * random.uniform(0.5, 1.5)) + 0.3, 0, 1)
            keys += (note.key + random.normal(0, 0.08) - keys) * change
            level += ((note.velocity / 90) ** 1.5 - level) * np.clip((ms - at) / 60, 0, 1)
            repeats = note.key == before.key
            depth = random.uniform(0.4 if self.bowed else 0.55, 0.98) if repeats else random.uniform(0, 0.8)
            if self.bowed and (repeats or random.random() < 0.5):
                turns += random.uniform(0.4, 1) * np.exp(-((ms - at - 10) / random.uniform(12, 40)) ** 2)
            recovery_ms = max(random.uniform(12, 45), self.attack_ms * random.uniform(0.3, 0.9))
            width_ms = np.where(ms < at - 5, random.uniform(12, 70), recovery_ms)
            dips *= 1 - depth * np.exp(-((ms - at + 5) / width_ms) ** 2)
        swing = np.sin(2 * np.pi * random.uniform(4.5, 7) * ms / 1000 + random.uniform(0, 7))
        keys += self.vibrato * random.uniform(0.5, 1.1) * swing + 0.03 * wander(random, length, 15)
        end = (run[-1].end_s - run[0].start_s) * 1000
        level *= dips * np.exp(0.2 * wander(random, length, 2.5))
        level *= np.exp(-np.maximum(ms - end, 0) / self.release_ms)
        if self.tongue_hz and random.random() < 0.6:  # flutter-tonguing
            level *= 1 + random.uniform(0.3, 0.9) * np.sin(2 * np.pi * self.tongue_hz * ms / 1000)
        if random.random() < 0.25:  # a swell, or a fading away
            level *= np.exp(np.minimum(ms / 1000, 1.5) * random.uniform(-1.2, 1.2) - 0.3)
        level *= np.minimum(ms / (self.attack_ms * random.uniform(0.6, 1.6)), 1) ** 1.3
        return keys + 0.25 * turns * wander(random, length, 60), level, turns

    def play(self, run: list[Note], detune: float) -> Samples:
        random = self.random
        length = int((run[-1].end_s - run[0].start_s) * 1000 + 5 * self.release_ms)
        keys, level, turns = self.contours(run, length)
        hz = 440 * 2 ** ((keys + detune - 69) / 12)
        phase = np.cumsum(per_sample(hz) / RATE_HZ, dtype=np.float64)
        phase = (2 * np.pi * (phase % 1)).astype(np.float32)
        sound = np.zeros(len(phase), np.float32)
        formant_octaves = np.linspace(5, 13, len(self.formants_db))
        for harmonic in range(1, min(int(7000 / hz.min()), 22) + 1):
            partial_hz = harmonic * hz
            gain = 10 ** (np.interp(np.log2(partial_hz), formant_octaves, self.formants_db) / 20)
            gain *= (partial_hz < 7500) / (1 + (self.body_hz / partial_hz) ** 2)
            gain *= harmonic ** -self.slope * (self.even if harmonic in (2, 4) else 1)
            gain *= level ** (1 + 0.06 * harmonic) * np.exp(
                (self.flutter + 0.6 * turns) * wander(random, length, 25))
            sound += per_sample(gain.astype(np.float32)) * np.sin(
                harmonic * phase + np.float32(random.uniform(0, 7)))
        scrape = np.abs(np.diff(level, prepend=0)) * random.uniform(0, 150) + 3 * turns * level
        hiss = per_sample(((level + scrape) * self.breath).astype(np.float32))
        return sound + hiss * sound.std() * 4 * random.standard_normal(len(sound), np.float32)


def synthesised(random: Random, notes: list[Note], detune: float, length_s: float) -> Samples:
    voice = Voice(random)
    sound = np.zeros(round(length_s * RATE_HZ), np.float32)
    for run in phrases(random, notes):
        add_at(sound, run[0].start_s, voice.play(run, detune))
    return unit(sound)


def plain(random: Random, notes: list[Note], detune: float, length_s: float) -> Samples:
    """Steady tones of few harmonics, or of none, as from an organ or a synthesiser."""
    harmonics = np.arange(1, random.choice([2, 2, 3, 4, 6, 11]), random.choice([1, 1, 2]))
    slope, attack_s = random.uniform(0.7, 2), log_uniform(random, 0.002, 0.05)
    decay_per_s = random.choice([0, 0, 1, 4])
    sound = np.zeros(round(length_s * RATE_HZ), np.float32)
    for note in notes:
        time_s = np.arange(int(max(note.end_s - note.start_s - 0.004, 0.02) * RATE_HZ)) / RATE_HZ
        hz = 440 * 2 ** ((note.key + detune - 69) / 12)
        tone = sum(np.sin(2 * np.pi * n * hz * time_s) / n ** slope for n in harmonics if n * hz < 7500)
        envelope = np.minimum(time_s / attack_s, 1) * np.minimum(time_s[::-1] / 0.012, 1)
        add_at(sound, note.start_s, tone * envelope * np.exp(-decay_per_s * time_s) * note.velocity)
    return unit(sound)


def add_at(sound: Samples, start_s: float, part: Samples, rate_hz: int = RATE_HZ) -> None:
    place = sound[round(start_s * rate_hz):][:len(part)]
    place += part[:len(place)]


def unit(sound: npt.NDArray[np.float32] | npt.NDArray[np.float64]) -> Samples:
    return (sound / (sound.std() + 1e-12)).astype(np.float32)


def decibels(random: Random, least: float, most: float) -> float:
    return float(10 ** (random.uniform(least, most) / 20))
