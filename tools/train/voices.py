"""Singers, made from recorded syllables by a vocoder, and talkers."""
import io
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import recordings
import soundfile
from compose import Note, Random, log_uniform
from scipy import fft, ndimage, signal
from sounds import RATE_HZ, Samples, fit, per_sample, unit, wander

STEP, STEP_S, BINS = 80, 0.005, 129
BIN_HZ = np.linspace(0, RATE_HZ / 2, BINS, dtype=np.float32)
TALKING_VOICES = ["en", "en-us", "en+f2", "en+f4", "de", "fr+f3", "it+m3", "es+m7", "pl+f1", "nl+m2"]
WORDS = ("we shall take it once more from letter B and could you all please sit down thank you is that "
         "microphone on no yes wait a moment the second piece tonight was written for our friends").split()


@dataclass
class Utterance:
    """At each step of 5 ms: the envelopes of the voiced sound and of the noise, and the pitch."""
    voiced: Samples
    noise: Samples
    keys: Samples


def analyse(sound: Samples) -> Utterance:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, 320), 640)[::STEP]
    window = np.hanning(640).astype(np.float32)
    lags = fft.irfft(np.abs(fft.rfft(frames * window, 1024)) ** 2)[:, :230]
    lags /= (lags[:, :1] + 1e-12) * (fft.irfft(np.abs(fft.rfft(window, 1024)) ** 2)[:230] / (window ** 2).sum())
    periods = 30 + np.argmax(lags[:, 30:] * np.linspace(1, 0.75, 200), 1)
    voicing = ndimage.median_filter(np.clip((lags[np.arange(len(lags)), periods] - 0.35) / 0.4, 0, 1), 5)
    periods = ndimage.median_filter(periods, 7)
    usual_hz = RATE_HZ / np.median(periods[voicing >= 0.8 * voicing.max()])
    power = np.abs(fft.rfft(frames[:, 160:480] * np.hanning(320).astype(np.float32), 512)) ** 2
    width = max(round(usual_hz / 31.25), 3)
    power = np.maximum(ndimage.uniform_filter1d(ndimage.uniform_filter1d(power, width), 3), 0)
    power[:, :width] = power[:, width:width + 1]
    envelope = np.sqrt(power[:, ::2])
    share = voicing[:, None].astype(np.float32)
    sure = np.flatnonzero(voicing >= 0.6 * voicing.max())
    keys = np.interp(np.arange(len(periods)), sure, 69 + 12 * np.log2(RATE_HZ / 440 / periods[sure]))
    return Utterance(envelope * np.sqrt(share), envelope * np.sqrt(1 - share),
                     ndimage.gaussian_filter1d(keys, 2).astype(np.float32))


def vocode(random: Random, utterance: Utterance, breath: float) -> Samples:
    count = len(utterance.keys)
    jitter = log_uniform(random, 0.01, 0.1) * random.standard_normal(count, np.float32)
    hz = (440 * 2 ** ((utterance.keys + jitter - 69) / 12)).astype(np.float32)
    phase = (2 * np.pi * (np.cumsum(per_sample(hz, STEP) / RATE_HZ, dtype=np.float64) % 1)).astype(np.float32)
    sound = np.zeros(len(phase), np.float32)
    size, shimmer, steps = random.uniform(0.88, 1.15), random.uniform(0.03, 0.2), np.arange(count)
    for harmonic in range(1, min(int(6500 / np.percentile(hz, 10)), 36) + 1):
        place = np.minimum(harmonic * hz * size / BIN_HZ[1], BINS - 1.001)
        below = place.astype(np.int64)
        gain = utterance.voiced[steps, below]
        gain = gain + (place - below) * (utterance.voiced[steps, below + 1] - gain)
        gain *= (harmonic * hz < 7600) * np.sqrt(hz / 200) * np.exp(shimmer * wander(random, count, 150))
        sound += per_sample(gain.astype(np.float32), STEP) * np.sin(harmonic * phase + np.float32(random.uniform(0, 7)))
    level = utterance.noise + breath * utterance.voiced * (0.15 + BIN_HZ / 2500)
    bins = level * random.standard_normal((count, 2 * BINS), np.float32).view(np.complex64)
    grains = (fft.irfft(bins)[:, :2 * STEP] * np.hanning(2 * STEP) * 60).astype(np.float32)
    return sound + fit(np.ravel(grains[:, STEP:] + np.roll(grains[:, :STEP], -1, 0)), len(sound))


@dataclass
class Syllable:
    consonant: Utterance
    vowel: Utterance  # its loudness is 1 at its peak


def loudness(envelopes: Samples) -> Samples:
    return np.sqrt((envelopes[:, 4:48] ** 2).sum(1)) + 1e-9


@cache
def syllable(path: Path) -> Syllable:
    whole = analyse(np.pad(recordings.load(path, RATE_HZ)[:2 * RATE_HZ], (160, 800)))
    level = loudness(whole.voiced)
    # The first vowel, which begins where the level has come within 8 dB of its own peak.
    first = int(np.argmax(level >= 0.55 * level.max()))
    peak = level[first:first + 20].max()
    onset = first
    while onset and level[onset - 1] > 0.4 * peak:
        onset -= 1
    end = first + max(int(np.argmax(level[first:] < 0.45 * peak)), 2)
    heard = np.hypot(whole.voiced, whole.noise).max(1)[:onset] > 0.01 * peak
    start = max(int(np.argmax(heard)) if heard.any() else onset, onset - 36)
    consonant, vowel = (Utterance(whole.voiced[part] / peak, whole.noise[part] / peak, whole.keys[part])
                        for part in (slice(start, onset), slice(onset, min(end, first + 24))))
    vowel.voiced = np.hypot(vowel.voiced, vowel.noise)
    vowel.noise[8:] = 0
    return Syllable(consonant, vowel)


class Singer:
    """One voice and its habits. A note begins with its vowel; the consonant comes before."""

    def __init__(self, random: Random, length_s: float) -> None:
        self.random = random
        speakers = recordings.syllable_files()
        self.files = speakers[random.integers(len(speakers))][:100]
        self.count = round(length_s / STEP_S)
        self.syllabic = random.choice([0.35, 0.8, 1, 1])
        self.vibrato = random.choice([0, 0.1, 0.25, 0.5, 0.9, 1.3]) * random.uniform(0.7, 1.1)
        self.vibrato_hz = random.uniform(4.6, 7)
        self.scoop = random.choice([0.15, 0.5, 1, 1.6])
        self.glide_s = log_uniform(random, 0.01, 0.04)
        self.error = random.uniform(0.08, 0.27)
        self.song = Utterance(np.zeros((self.count + 400, BINS), np.float32),
                              np.zeros((self.count + 400, BINS), np.float32), np.zeros(self.count + 400, np.float32))

    def close_mouth(self, start: int, onset: int) -> None:
        """Stops the vowel before a consonant, or leaves a hum of it."""
        random = self.random
        hum = random.choice([0, 0.02, 0.15, 0.3, 0.6]) * (1 + (BIN_HZ / log_uniform(random, 250, 1200)) ** 2) ** -0.7
        ramp = np.minimum(np.arange(1, onset - start + 31) / random.uniform(2, 9), 1)[:, None]
        for envelopes in (self.song.voiced, self.song.noise):
            envelopes[start:onset + 30] *= (1 - ramp) ** 2 + hum * (1 - (1 - ramp) ** 2)

    def add_consonant(self, sung: Syllable, onset: int, room: int, level: float) -> int:
        """Returns its length."""
        random = self.random
        length = min(int(max(len(sung.consonant.keys), random.uniform(5, 22)) * random.uniform(0.6, 1.1)), room, onset)
        self.close_mouth(onset - length, onset)
        own = min(len(sung.consonant.keys), length)
        if own:
            self.song.voiced[onset - own:onset] += level * sung.consonant.voiced[-own:]
            self.song.noise[onset - own:onset] += level * sung.consonant.noise[-own:] * log_uniform(random, 0.3, 1.5)
        return length

    def add_vowel(self, sung: Syllable, onset: int, end: int, level: float, slurred: bool) -> None:
        random, vowel = self.random, sung.vowel
        release = log_uniform(random, 2, 12)
        steps = np.arange(end - onset + 30, dtype=np.float32)
        last = len(vowel.keys) - 1
        settled = min(14, last)
        places = np.minimum(steps, settled) + (last - settled) * 0.7 * np.clip((steps - 14) / len(steps), 0, 1)
        places = np.full(len(steps), settled) if slurred else places.astype(np.int64)
        shape = level * loudness(vowel.voiced)[places] ** -np.minimum(steps / 25 + slurred, 0.85)
        shape *= np.exp(0.13 * wander(random, len(steps), 15) + random.normal(-0.15, 0.3) * np.minimum(steps / 200, 2))
        shape *= np.exp(-np.maximum(steps - (end - onset), 0) / release) * np.minimum(steps[::-1] / 10, 1)
        blend = np.minimum((steps + 1) / (random.uniform(6, 20) if slurred else log_uniform(random, 1, 9)), 1)[:, None]
        part = slice(onset, onset + len(steps))
        for envelopes, source in ((self.song.voiced, vowel.voiced), (self.song.noise, 0.3 * vowel.noise)):
            made = ndimage.uniform_filter1d(source[places], 3, 0) * shape[:, None]
            envelopes[part] += blend * (made - envelopes[part])

    def ornament(self, bends: Samples, onset: int, end: int, lead: int) -> None:
        """A scoop into the note, vibrato, and a fall out of it."""
        random = self.random
        time_s = np.arange(-lead, end - onset + 10) * STEP_S
        bend = np.zeros(len(time_s))
        if lead:
            depth = min(random.exponential(self.scoop), 4) * random.choice([-1, -1, -1, -1, 0.5])
            bend += depth * np.exp(-np.maximum(time_s, -0.02) / log_uniform(random, 0.02, 0.09))
        swing = np.sin(2 * np.pi * self.vibrato_hz * random.uniform(0.93, 1.07) * time_s + random.uniform(0, 7))
        bend += self.vibrato * swing * np.clip(time_s / log_uniform(random, 0.04, 0.5), 0, 1)
        if random.random() < 0.35:
            bend -= random.exponential(self.scoop) * np.exp((time_s - time_s[-1]) / 0.05)
        bends[onset - lead:end + 10] = bend

    def breathe(self, start: int, end: int) -> None:
        random = self.random
        colour = np.exp(wander(random, BINS, 120)) * np.exp(-((BIN_HZ - random.uniform(1200, 3000)) / 2000) ** 2)
        self.song.noise[start:end] += np.hanning(end - start)[:, None] * colour * log_uniform(random, 0.0005, 0.012)

    def sing(self, notes: list[Note], detune: float) -> Samples:
        random, keys = self.random, self.song.keys
        keys[:] = notes[0].key if notes else 60
        bends = np.zeros_like(keys)
        last_onset, last_end, last_key, sung = 0, -100, 0, None
        for note in notes:
            onset, end = round(note.start_s / STEP_S), round(note.end_s / STEP_S)
            level = (note.velocity / 90) ** 1.3
            slurred = onset - last_end < 2 and note.key != last_key and random.random() > self.syllabic
            lead = 0
            if sung is None or not slurred:
                sung = syllable(self.files[random.integers(len(self.files))])
                lead = self.add_consonant(sung, onset, (onset - last_onset) * 2 // 5, level)
            if onset - last_end > 70:
                self.breathe(max(onset - 90, last_end + 10, 0), max(onset - 15, 0))
            self.add_vowel(sung, onset, end, level, slurred)
            change = onset + round(random.uniform(-1.1 * lead, 4))
            keys[max(min(change, (last_end + onset) // 2 + 4), 0):] = note.key + random.normal(0, self.error)
            self.ornament(bends, onset, end, lead)
            last_onset, last_end, last_key = onset, end, note.key
        self.song.keys = (ndimage.gaussian_filter1d(keys, self.glide_s / STEP_S) + ndimage.gaussian_filter1d(bends, 2)
                          + random.uniform(0.04, 0.16) * wander(random, len(keys), 45) + detune)
        tilt = ((1 + BIN_HZ / 500) ** random.uniform(-1.2, 0.5)).astype(np.float32)
        song = Utterance(self.song.voiced[:self.count] * tilt, self.song.noise[:self.count] * np.sqrt(tilt),
                         self.song.keys[:self.count])
        return unit(vocode(random, song, log_uniform(random, 0.02, 0.4)))


def synthetic_sentence(random: Random, voice: str, pitch: int, rate_hz: int) -> Samples:
    text = " ".join(random.choice(WORDS, random.integers(2, 12))) + random.choice([".", "?", ",", "!"])
    spoken = subprocess.run(["espeak-ng", "--stdout", "-v", voice, "-p", str(pitch), "-s",
                             str(random.integers(120, 200)), text], check=True, stdout=subprocess.PIPE).stdout
    sound, file_hz = soundfile.read(io.BytesIO(spoken), dtype="float32")
    return np.trim_zeros(signal.resample_poly(sound, rate_hz, file_hz))


def talk(random: Random, length_s: float, rate_hz: int = RATE_HZ) -> Samples:
    """One talker. Some go through the vocoder, so that its sound cannot give a singer away."""
    kind = random.choice(["sentences", "words", "synthetic"], p=[0.45, 0.4, 0.15])
    speakers = recordings.sentence_files() if kind == "sentences" else recordings.word_files()
    files = speakers[random.integers(len(speakers))]
    voice, pitch = random.choice(TALKING_VOICES), int(random.integers(20, 85))
    # Loading at another rate makes another person of the same recordings.
    load_hz = rate_hz * int(random.integers(17, 26)) // 20
    parts: list[Samples] = []
    while sum(map(len, parts)) < length_s * rate_hz:
        part = (synthetic_sentence(random, voice, pitch, rate_hz) if kind == "synthetic" else
                recordings.load(files[random.integers(len(files))], load_hz))
        gap_s = random.choice([0, 0, 0.05, 0.3, 0.8]) * random.random()
        parts += [unit(part) * log_uniform(random, 0.6, 1.4), np.zeros(int(gap_s * rate_hz), np.float32)]
    sound = np.concatenate(parts)[:int(length_s * rate_hz)]
    if rate_hz == RATE_HZ and random.random() < 0.3:
        spoken = analyse(sound)
        usual = np.median(spoken.keys)
        spoken.keys = random.uniform(42, 64) + np.clip(spoken.keys - usual, -9, 9) * random.uniform(0.6, 1.2)
        sound = fit(vocode(random, spoken, log_uniform(random, 0.02, 0.4)), len(sound))
    return unit(sound)
