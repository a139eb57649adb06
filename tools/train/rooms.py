"""What lies between a source and the listener: the room, the microphone, and their noise."""
import numpy as np
from compose import Random, log_uniform
from scipy import fft, signal
from sounds import RATE_HZ, Samples, decibels, unit

COLOUR_HZ = np.array([0, 80, 240, 560, 1200, 2400, 4800, 8000, 14000, 1e5])


class Room:
    """Gives each source in it a response of its own, with one decay."""

    def __init__(self, random: Random, rate_hz: int = RATE_HZ, resonant: bool = False) -> None:
        self.random, self.rate_hz = random, rate_hz
        self.dry = not resonant and random.random() < 0.25
        self.decay_s = log_uniform(random, 1.4 if resonant else 0.3, 3.5 if resonant else 2.8)

    def response(self, least_db: float, most_db: float) -> Samples:
        """The bounds are of the reverberation against the direct sound."""
        random, rate_hz = self.random, self.rate_hz
        time_s = np.arange(int(max(self.decay_s, 0.7) * rate_hz)) / rate_hz
        response = np.zeros(len(time_s))
        if not self.dry:
            tail = random.normal(size=len(response)) * np.exp(-6.9 * time_s / self.decay_s)
            tail = signal.lfilter([1], [1, -random.uniform(0, 0.7)], tail)
            tail[:round(random.uniform(0.004, 0.03) * rate_hz)] = 0
            response += tail / np.linalg.norm(tail) * decibels(random, least_db, most_db)
        response[0] = 1
        if random.random() < 0.06:
            response[round(random.uniform(0.1, 0.6) * rate_hz)] += decibels(random, -18, -8)
        places = np.linspace(0, rate_hz / 2, 257)
        gains_db = np.interp(places, COLOUR_HZ, random.normal(0, 4, len(COLOUR_HZ)))
        colour = signal.firwin2(129, places, 10 ** (gains_db / 20), fs=rate_hz)
        return signal.fftconvolve(response, colour)[64:].astype(np.float32)

    def play(self, sound: Samples, least_db: float = -14, most_db: float = 7) -> Samples:
        """Keeps the sound's level."""
        heard = signal.fftconvolve(sound, self.response(least_db, most_db))[:len(sound)]
        return unit(heard) * sound.std()


def microphone(random: Random, sound: Samples, rate_hz: int = RATE_HZ) -> Samples:
    """Now and then a narrow one, as in a telephone."""
    for kind, share, least_hz, most_hz in (("lowpass", 0.15, 2800, 0.45 * rate_hz), ("highpass", 0.2, 50, 250)):
        if random.random() < share:
            order = 8 if kind == "lowpass" else 2
            sections = signal.butter(order, log_uniform(random, least_hz, most_hz), kind, fs=rate_hz, output="sos")
            sound = signal.sosfilt(sections, sound).astype(np.float32)
    return sound


def noise(random: Random, length: int, rate_hz: int = RATE_HZ) -> Samples:
    """Room noise of any colour, now and then with hum."""
    bins = fft.rfft(random.standard_normal(length, np.float32))
    hz = np.linspace(0, rate_hz / 2, len(bins), dtype=np.float32)
    sound = unit(fft.irfft(bins * (hz + log_uniform(random, 10, 300)) ** -random.uniform(0, 1.2), length))
    if random.random() < 0.25:
        mains_hz = random.choice([50, 60])
        phase = 2 * np.pi * np.arange(rate_hz // 10) * mains_hz / rate_hz
        slope = random.uniform(0.4, 1.5)
        cycle = sum(np.sin(harmonic * phase + random.uniform(0, 7)) * decibels(random, -16, 8) / harmonic ** slope
                    for harmonic in range(1, random.choice([4, 7, 30])))
        sound += np.resize(cycle, length)
    if random.random() < 0.25:  # a fan, or a fader, that comes and goes
        sound *= np.repeat(10 ** random.uniform(-1.5, 0, 8), length // 8 + 1)[:length]
    return sound
