"""Puts a player in a room with loudspeakers and disturbances, and runs the listener's analysis on it."""
import subprocess
from dataclasses import dataclass

import disturbances
import numpy as np
import rooms
from compose import Note, Random, log_uniform
from sounds import Samples, add_at, decibels, fit, unit


@dataclass
class Part:
    sound: Samples
    notes: list[Note]


@dataclass
class Disturbed:
    start_s: float
    level: Samples  # of each frame, against the loudest
    kind: str


def shifted(part: Part, shift_s: float, rate_hz: int) -> Part:
    shift = round(shift_s * rate_hz)
    sound = fit(np.pad(part.sound, (max(shift, 0), 0))[max(-shift, 0):], len(part.sound))
    return Part(sound, [Note(note.start_s + shift_s, note.end_s + shift_s, note.key, note.velocity)
                        for note in part.notes if note.start_s + shift_s > 0])


def transposed(part: Part, semitones: int, rate_hz: int) -> Part:
    """As a harmoniser does it, by two taps that sweep a delay."""
    span = 0.06 * rate_hz
    places = np.arange(len(part.sound))
    sound = np.zeros(len(places))
    for offset in (0, 0.5):
        phase = (places * (1 - 2 ** (semitones / 12)) / span + offset) % 1
        sound += np.interp(places - phase * span, places, part.sound) * np.sin(np.pi * phase) ** 2
    return Part(unit(sound), [Note(note.start_s + 0.03, note.end_s + 0.03, note.key + semitones, note.velocity)
                              for note in part.notes])


class Stage:
    def __init__(self, random: Random, player: Part, rate_hz: int, resonant: bool = False) -> None:
        self.random, self.player, self.rate_hz = random, player, rate_hz
        self.room = rooms.Room(random, rate_hz, resonant)
        self.heard = self.room.play(player.sound, -4 if resonant else -14)
        self.output = np.zeros_like(self.heard)
        self.decoys: list[Note] = []  # notes in the microphone that are not the player's
        self.disturbed: list[Disturbed] = []

    def add_loudspeakers(self, others: list[Part]) -> None:
        """A tape of other music or of the player's own, or the microphone delayed, transposed or amplified."""
        random, rate_hz = self.random, self.rate_hz
        own = Part(self.heard, self.player.notes)
        parts = []
        for kind in random.choice(5, random.choice([1, 1, 1, 2, 3]), False, [0.33, 0.27, 0.2, 0.15, 0.05]):
            if kind == 0:
                parts.append(others[random.integers(len(others))])
            elif kind == 1:
                parts.append(shifted(self.player, -random.uniform(0.33, 1), rate_hz))
            elif kind == 2:
                parts.append(shifted(own, log_uniform(random, 0.12, 1.5), rate_hz))
            elif kind == 3:
                moved = transposed(own, int(random.choice([-12, -7, -5, -3, -2, -1, 1, 2, 4, 5, 7, 12])), rate_hz)
                parts.append(shifted(moved, random.choice([0, random.uniform(0.1, 1)]), rate_hz))
            else:
                parts.append(Part(own.sound, []))
        for part in parts:
            self.output += part.sound * decibels(random, -6, 0)
        self.output = unit(self.output)
        if random.random() < 0.9:  # else headphones
            delay_s = log_uniform(random, 0.006, 0.12)
            spill = shifted(Part(self.output, [note for part in parts for note in part.notes]), delay_s, rate_hz)
            self.heard = self.heard + self.room.play(spill.sound, -14, 3) * decibels(random, -15, 3)
            self.decoys += spill.notes

    def add_disturbances(self, pauses: list[tuple[float, float]], knocks: bool) -> None:
        random, rate_hz = self.random, self.rate_hz
        sound = np.zeros_like(self.heard)
        for start_s, end_s in pauses:
            start_s += random.uniform(0.05, 0.8)
            end_s -= random.choice([-3, 0.1, 0.3, 0.6, 1])
            if end_s > start_s + 0.3:
                part, kind = disturbances.disturbance(random, end_s - start_s, rate_hz, knocks)
                add_at(sound, start_s, part * decibels(random, -32, 3), rate_hz)
                hop = round(0.008 * rate_hz)
                level = np.abs(part[:len(part) // hop * hop]).reshape(-1, hop).max(1)
                self.disturbed.append(Disturbed(start_s, level / (level.max() + 1e-9), kind))
        self.heard = self.heard + self.room.play(sound)

    def analyse(self, dump_features: str, stride: int, begins_s: float = 0) -> bytes:
        """Before `begins_s` there is dead silence, as in an edited take."""
        random, heard = self.random, self.heard
        if random.random() < 0.9:
            heard = heard + rooms.noise(random, len(heard), self.rate_hz) * decibels(random, -60, -12)
        pairs = 0.05 * np.stack([rooms.microphone(random, heard, self.rate_hz), self.output], 1)
        pairs[:int(begins_s * self.rate_hz), 0] = 0
        return subprocess.run([dump_features, str(self.rate_hz), str(stride)], check=True,
                              input=pairs.astype(np.float32).tobytes(), stdout=subprocess.PIPE).stdout
