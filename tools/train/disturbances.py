"""Sounds in a hall that are not the player."""
import numpy as np
import recordings
import rooms
import voices
from compose import Random, log_uniform
from scipy import signal
from sounds import RATE_HZ, Samples, add_at, decibels, fit, unit


def resonate(random: Random, sound: Samples, hz: float, rate_hz: int, sharpness: float = 3) -> Samples:
    hz = min(hz, 0.4 * rate_hz)
    # A band wider than the spectrum would be unstable.
    peak = signal.iirpeak(hz, max(sharpness * random.uniform(0.5, 1.5), 3 * hz / rate_hz), fs=rate_hz)
    return unit(signal.lfilter(*peak, sound))


def burst(random: Random, length_s: float, rate_hz: int) -> Samples:
    length = int(length_s * rate_hz)
    return random.standard_normal(length, np.float32) * np.exp(-5 * np.arange(length, dtype=np.float32) / length)


def applause(random: Random, length_s: float, rate_hz: int) -> Samples:
    length = int(length_s * rate_hz)
    sound = np.zeros(length, np.float32)
    claps_per_s = log_uniform(random, 3, 100)
    for _ in range(6):
        clap = burst(random, log_uniform(random, 0.006, 0.04), rate_hz)
        clap += resonate(random, clap, log_uniform(random, 500, 2800), rate_hz) * random.choice([0, 1, 3])
        times = (random.random(length) < claps_per_s / rate_hz) * random.random(length, np.float32) ** 2
        sound += signal.oaconvolve(times, unit(clap))[:length]
    time_s = np.arange(length) / rate_hz
    return sound * np.minimum(np.minimum(time_s / log_uniform(random, 0.01, 1), time_s[::-1] / 0.5), 1)


def cough(random: Random, rate_hz: int) -> Samples:
    """A blast of breath through a vowel's formants, which may end in a rough voice."""
    source = burst(random, random.uniform(0.25, 0.6), rate_hz)
    hz = log_uniform(random, 110, 380) * np.linspace(1, random.uniform(0.55, 0.9), len(source))
    phase = np.cumsum(hz * (1 + 0.5 * random.standard_normal(len(source))) / rate_hz)
    voicing = np.hanning(len(source)) ** 4 * random.choice([0, 2, 8])
    source += np.diff(np.floor(phase), prepend=0) * voicing
    return sum((resonate(random, source, formant_hz * random.uniform(0.7, 1.3), rate_hz, 5) * decibels(random, -12, 0)
                for formant_hz in (450, 1400, 2600)), start=0.2 * source)


def page_turn(random: Random, rate_hz: int) -> Samples:
    length = int(random.uniform(0.3, 1.2) * rate_hz)
    crackle = np.repeat(np.exp(random.normal(0, 1, length // 200 + 1)), 200)[:length]
    sound = (random.standard_normal(length) * crackle * np.hanning(length)).astype(np.float32)
    return unit(sound) + 2 * resonate(random, sound, log_uniform(random, 800, 5000), rate_hz, 1)


def knock(random: Random, rate_hz: int) -> Samples:
    if random.random() < 0.5:
        instruments = recordings.drum_files()[random.integers(len(recordings.FAMILY_KEYS))]
        return recordings.stroke(instruments[random.integers(len(instruments))][-1], rate_hz)[:rate_hz]
    dullness = random.uniform(0, 0.98)
    return unit(signal.lfilter([1], [1, -dullness], burst(random, log_uniform(random, 0.01, 0.4), rate_hz)))


def disturbance(random: Random, length_s: float, rate_hz: int = RATE_HZ,
                knocks: bool = True) -> tuple[Samples, str]:
    """The sound, and its kind."""
    kind = random.choice(["talk", "chatter", "applause", "noises", "hum"], p=[0.54, 0.08, 0.13, 0.2, 0.05])
    sound = np.zeros(int(length_s * rate_hz), np.float32)
    if kind in ("talk", "chatter"):
        for _ in range(1 if kind == "talk" else random.integers(2, 5)):
            sound += fit(voices.talk(random, length_s, rate_hz), len(sound)) * decibels(random, -8, 0)
    elif kind == "applause":
        sound = applause(random, length_s, rate_hz)
    elif kind == "hum":
        sound = rooms.noise(random, len(sound), rate_hz)
    else:
        time_s = 0.0
        while time_s < length_s:
            make = [cough, page_turn, knock, knock][random.integers(4 if knocks else 2)]
            add_at(sound, time_s, unit(make(random, rate_hz)) * decibels(random, -10, 0), rate_hz)
            time_s += log_uniform(random, 0.25, 2.5)
    return unit(sound), str(kind)


def pauses(random: Random, length_s: float) -> list[tuple[float, float]]:
    """Stretches of a clip in which the player is silent; often the first."""
    first_s = random.choice([0, 0, random.uniform(2, 7)])
    spans = [(first_s, first_s + random.uniform(2, 8))]
    if random.random() < 0.5 and spans[0][1] < length_s - 5:
        spans.append((random.uniform(spans[0][1] + 1.5, length_s - 2), length_s))
    return spans
