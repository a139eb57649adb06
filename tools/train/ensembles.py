"""Who plays in a clip of pitched music, and what."""
from dataclasses import dataclass, field

import mido
import numpy as np
import sounds
import voices
from compose import Note, Random, keyboard, lift_before_repeats, line, outside, rhythm
from sounds import Samples

# General MIDI programs with their ranges.
LINES = [(40, 55, 98), (40, 55, 88), (41, 48, 84), (42, 36, 76), (43, 28, 55), (45, 36, 88),
         (53, 45, 79), (56, 54, 84), (57, 36, 70), (58, 28, 58), (59, 54, 82), (60, 40, 76),
         (64, 56, 86), (65, 49, 80), (66, 44, 75), (67, 36, 68), (68, 58, 90), (69, 52, 81),
         (70, 34, 72), (71, 50, 91), (72, 74, 105), (73, 60, 96), (74, 60, 91), (32, 28, 55),
         (22, 60, 90)]
KEYBOARDS = [(0, 21, 108)] * 8 + [(1, 21, 108), (2, 28, 100), (4, 28, 96), (6, 29, 89),
                                  (11, 53, 89), (12, 45, 96), (24, 40, 83), (25, 40, 83),
                                  (26, 40, 83), (46, 28, 100), (21, 41, 89), (8, 60, 105)]
VOICE_RANGES = [(41, 62), (48, 69), (54, 74), (59, 83)]
CLIP_S, SLOT_S = 15.0, 16.0
KINDS = {"solo": 0.31, "singer": 0.19, "choir": 0.04, "group": 0.26, "keyboard": 0.16, "duo": 0.025, "nothing": 0.015}


@dataclass
class Clip:
    kind: str
    detune: float
    pauses: list[tuple[float, float]]
    plain: bool = False
    notes: list[Note] = field(default_factory=list)
    lines: list[list[Note]] = field(default_factory=list)  # for the synthesiser, or for singers
    events: list[tuple[float, mido.Message]] = field(default_factory=list)  # for the sampler


def add_sampled(random: Random, clip: Clip, channel: int, program: int, notes: list[Note]) -> None:
    lift_before_repeats(random, notes)
    bend = int((clip.detune + random.normal(0, 0.04)) * 4096)
    clip.notes += notes
    clip.events += [(0.0, mido.Message("program_change", channel=channel, program=program)),
                    (0.0, mido.Message("pitchwheel", channel=channel, pitch=bend))]
    clip.events += [(SLOT_S - 0.02, mido.Message("control_change", channel=channel, control=each))
                    for each in (64, 123, 120)]
    for note in notes:
        clip.events += [(time_s, mido.Message("note_on", channel=channel, note=note.key,
                                              velocity=velocity))
                        for time_s, velocity in ((note.start_s, note.velocity),
                                                 (min(note.end_s, CLIP_S), 0))]


def add_bends(random: Random, clip: Clip, channel: int, notes: list[Note]) -> None:
    """A sampler's pitch is too true: this scoops into its notes and adds vibrato."""
    time_s = np.arange(0.01, CLIP_S, 0.012)
    semitones = clip.detune + random.choice([0, 0.15, 0.35]) * np.sin(2 * np.pi * random.uniform(4.8, 6.8) * time_s)
    scoop = random.choice([0.15, 0.5])
    for note in notes:
        during = (time_s > note.start_s - 0.012) & (time_s < note.end_s)
        fading = np.exp(-np.maximum(time_s[during] - note.start_s, 0) / random.uniform(0.02, 0.07))
        semitones[during] += random.normal(0, 0.08) + random.normal(-0.5, 1) * scoop * fading
    clip.events += [(at_s, mido.Message("pitchwheel", channel=channel, pitch=int(4096 * np.clip(bend, -1.9, 1.9))))
                    for at_s, bend in zip(time_s, semitones)]


def add_keyboard(random: Random, clip: Clip) -> None:
    program, low, high = KEYBOARDS[random.integers(len(KEYBOARDS))]
    add_sampled(random, clip, 8, program, outside(keyboard(random, CLIP_S, low, high), clip.pauses))
    time_s = 0.0 if program < 12 and random.random() < 0.65 else CLIP_S
    while time_s < CLIP_S:
        clip.events += [(time_s + delay_s, mido.Message("control_change", channel=8, control=64,
                                                        value=value))
                        for delay_s, value in ((0, 0), (0.15, 127))]
        time_s += random.uniform(0.5, 3)


def add_lines(random: Random, clip: Clip, count: int) -> None:
    times = rhythm(random, CLIP_S, 0.08 if count == 1 else 0.2)
    if count == 1 and random.random() < 0.12:  # runs as quick as syllables, which must not pass for talk
        times = rhythm(random, CLIP_S, 0.055, 0.16)
    synthesised_share = 1 if clip.plain else random.choice([0, 0.6, 1] if count > 1 else [0, 1])
    strings = random.random() < 0.25
    for channel in range(count):
        program, low, high = LINES[random.integers(4 if strings else len(LINES))]
        if count == 1 and random.random() < (0.5 if clip.plain else 0.05):
            program, low, high = 43, 26, 48
        if count > 2 and not strings:  # close harmony, in which partials collide
            low, high = max(low, 36 + 8 * channel), min(high, 60 + 8 * channel)
            program, low, high = (program, low, high) if low + 12 < high else (70, 36, 62)
        notes = outside(line(random, times, low, high, 0.02 * (count > 1), 0.75 if channel else 1), clip.pauses)
        if random.random() < synthesised_share:
            clip.lines.append(notes)
            clip.notes += notes
        else:
            add_sampled(random, clip, channel, program, notes)
            if count == 1 and random.random() < 0.5:
                add_bends(random, clip, channel, notes)


def add_singers(random: Random, clip: Clip, count: int) -> None:
    times = rhythm(random, CLIP_S, 0.14 if count == 1 else 0.22, 0.6)
    sampled = clip.kind == "choir" and random.random() < 0.25
    for channel, part in enumerate(random.permutation(len(VOICE_RANGES))[:count]):
        low, high = VOICE_RANGES[part]
        notes = outside(line(random, times, low, high, 0.01 * (count > 1), 0.85 if channel else 1), clip.pauses)
        if sampled:
            add_sampled(random, clip, channel, int(random.choice([52, 53])), notes)
        else:
            clip.lines.append(notes)
            clip.notes += notes


def compose_clip(random: Random, pauses: list[tuple[float, float]]) -> Clip:
    kind = str(random.choice(list(KINDS), p=list(KINDS.values())))
    clip = Clip(kind, float(np.clip(random.normal(0, random.choice([0.05, 0.22])), -0.45, 0.45)), pauses)
    clip.plain = kind in ("solo", "group", "keyboard") and random.random() < 0.12
    if kind == "keyboard" and clip.plain:
        clip.notes = outside(keyboard(random, CLIP_S, 36, 96), pauses)
        lift_before_repeats(random, clip.notes)
        clip.lines.append(clip.notes)
    elif kind in ("keyboard", "duo"):
        add_keyboard(random, clip)
    if kind in ("singer", "choir"):
        clip.detune /= 2
        add_singers(random, clip, 1 if kind == "singer" else int(random.choice([1, 2, 4, 4])))
    elif kind in ("solo", "duo", "group"):
        add_lines(random, clip, int(random.choice([2, 3, 4, 4])) if kind == "group" else 1)
    return clip


def section(random: Random, notes: list[Note], detune: float, count: int) -> Samples:
    """Several singers on one line, not quite together."""
    sound = np.zeros(round(SLOT_S * sounds.RATE_HZ), np.float32)
    for _ in range(count):
        shifts_s = np.clip(random.normal(0.008, 0.018, len(notes)), -0.03, 0.05)
        own = [Note(note.start_s + shift_s, note.end_s + shift_s, note.key, note.velocity)
               for note, shift_s in zip(notes, shifts_s)]
        sound += voices.Singer(random, SLOT_S).sing(own, detune)
    return sounds.unit(sound)


def play(random: Random, clip: Clip, sampled: Samples) -> Samples:
    """The dry sound, given what the sampler made of the clip's events."""
    sound = sounds.unit(sampled) if clip.events and clip.notes else np.zeros_like(sampled)
    for notes in filter(None, clip.lines):
        if clip.kind == "singer":
            part = voices.Singer(random, SLOT_S).sing(notes, clip.detune)
        elif clip.kind == "choir":
            part = section(random, notes, clip.detune, 2 if len(clip.lines) > 2 else 4)
        else:
            part = (sounds.plain if clip.plain else sounds.synthesised)(random, notes, clip.detune, SLOT_S)
        sound += part * sounds.decibels(random, -7, 0)
    return sounds.unit(sound)
