"""Random music for training: lines, chords, pianistic textures and drumming."""
from dataclasses import dataclass

import numpy as np

Random = np.random.Generator


@dataclass
class Note:
    start_s: float
    end_s: float
    key: int
    velocity: int


def log_uniform(random: Random, least: float, most: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def rhythm(random: Random, length_s: float, shortest_s: float, longest_s: float = 0.7) -> list[float]:
    """Onset times in phrases, each with a pace of its own."""
    times = [random.uniform(0.05, 2.0)]
    while times[-1] < length_s:
        unit_s = log_uniform(random, shortest_s, longest_s)
        even = random.random() < 0.5
        for _ in range(int(random.uniform(1.5, 4) / unit_s) + 1):
            units = 1 if even else random.choice([1, 1, 1, 2, 2, 3, 4])
            times.append(times[-1] + unit_s * units * float(np.exp(random.normal(0, 0.08))))
        if random.random() < 0.4:
            times[-1] += random.uniform(0.3, 2.0)
    return [time for time in times if time < length_s]


def step(random: Random, key: int, low: int, high: int, repeat: float) -> int:
    if random.random() < repeat:
        return key
    size = random.choice([1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 7, 8, 9, 12, 12, 16, 19])
    moved = key + int(size * random.choice([-1, 1]))
    return moved if low <= moved <= high else int(np.clip(2 * key - moved, low, high))


def line(random: Random, times: list[float], low: int, high: int, asynchrony_s: float = 0,
         density: float = 1) -> list[Note]:
    """One voice, which takes a `density` share of the onsets."""
    starts = [time + abs(random.normal(0, asynchrony_s)) for time in times
              if random.random() < density]
    key = int(random.integers(low, high + 1))
    level = random.uniform(45, 100)
    legato = random.random() < 0.7
    repeat = random.choice([0.08, 0.15, 0.35])
    notes: list[Note] = []
    for start_s, next_s in zip(starts, starts[1:]):
        back = len(notes) > 1 and random.random() < 0.2
        key = notes[-2].key if back else step(random, key, low, high, repeat)
        level = float(np.clip(level + random.normal(0, 5), 35, 110))
        legato ^= random.random() < 0.05
        share = 1.0 if legato and random.random() < 0.92 else random.uniform(0.4, 0.95)
        if next_s - start_s > 0.9 and random.random() < 0.6:  # a breath at the end of a phrase
            share = random.uniform(0.45, 0.92)
        if next_s - start_s > 0.03:
            notes.append(Note(start_s, start_s + (next_s - start_s) * share, key,
                              int(np.clip(level + random.normal(0, 7), 20, 124))))
    return notes


def keyboard(random: Random, length_s: float, low: int, high: int) -> list[Note]:
    """Chords, broken chords and runs over harmonies that last a while."""
    times = rhythm(random, length_s, random.choice([0.07, 0.07, 0.18]))
    dynamic = random.choice([0, 0, 12])  # how far the accompaniment lies under a tune
    notes: list[Note] = []
    harmony: list[int] = []
    chord: list[int] = []
    level = random.uniform(35, 90)
    thickness, repeat, hold, spread_s, centre = 1.0, 0.0, 1.0, 0.0, 60.0
    for start_s, next_s in zip(times, times[1:]):
        if not harmony or random.random() < 0.07:
            thickness = random.choice([0.2, 0.5, 1, 2, 4])
            repeat = random.choice([0, 0, 0.1, 0.7])
            hold = random.choice([0.5, 0.9, 1, 1.2, 2])
            spread_s = random.choice([0.003, 0.008, 0.015])
        if not harmony or random.random() < 0.15:
            root = random.integers(12)
            shapes = [[0, 4, 7], [0, 3, 7], [0, 4, 7, 10], [0, 3, 6, 9], list(range(12))]
            shape = shapes[random.integers(len(shapes))]
            centre = np.clip(random.normal(62, 10), low, high)
            width = random.choice([9, 14, 22, 32])
            harmony = [key for key in range(low, high + 1)
                       if (key - root) % 12 in shape and abs(key - centre) <= width]
        if not chord or random.random() > repeat:
            count = min(1 + random.poisson(thickness), len(harmony), 7)
            chord = [int(key) for key in random.choice(harmony, count, replace=False)]
        level = float(np.clip(level + random.normal(0, 4), 28, 105))
        for key in chord:
            begin_s = start_s + abs(random.normal(0, spread_s))
            velocity = level + random.normal(0, 10) + dynamic * (1 if key > centre + 4 else -1)
            notes.append(Note(begin_s, begin_s + (next_s - start_s) * hold, key,
                              int(np.clip(velocity, 18, 124))))
    return notes


def lift_before_repeats(random: Random, notes: list[Note]) -> None:
    """A key must come up before it can go down again."""
    later: dict[int, Note] = {}
    for note in sorted(notes, key=lambda each: -each.start_s):
        if note.key in later:
            gap_s = log_uniform(random, 0.004, 0.07)
            note.end_s = max(min(note.end_s, later[note.key].start_s - gap_s), note.start_s + 0.015)
        later[note.key] = note


def drumming(random: Random, length_s: float, family_count: int) -> list[Note]:
    """Strokes, whose keys are families of drums: grooves on a kit, fills, or a few single sounds."""
    times = rhythm(random, length_s, 0.075, random.choice([0.35, 0.9]))
    notes: list[Note] = []
    shares = np.zeros(family_count)
    levels = np.zeros(family_count)
    for time_s in times:
        if not shares.any() or random.random() < 0.04:
            shares = random.random(family_count) * (random.random(family_count) < 0.45)
            if random.random() < 0.55:  # bass drum and snare under a hi-hat or a cymbal
                shares[:] = 0.02
                shares[:2] = random.uniform(0.2, 0.5, 2)
                shares[random.choice([3, 3, 4])] = random.uniform(0.6, 1)
            shares[random.integers(family_count)] += 0.05
            levels = random.uniform(65, 115, family_count)
        struck = list(np.flatnonzero(random.random(family_count) < shares))
        for family in struck or [int(np.argmax(shares * random.random(family_count)))]:
            start_s = time_s + abs(random.normal(0, 0.007))
            velocity = levels[family] + random.normal(0, 10) - 45 * (random.random() < 0.12)
            notes.append(Note(start_s, start_s + 0.1, int(family), int(np.clip(velocity, 22, 127))))
    return notes


def outside(notes: list[Note], spans: list[tuple[float, float]]) -> list[Note]:
    """Without the notes that sound within any of the spans."""
    return [note for note in notes
            if all(note.end_s < start_s or note.start_s > end_s for start_s, end_s in spans)]
