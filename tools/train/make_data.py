"""Makes labelled training frames for the note network, from random music.

usage: make_data.py DUMP_FEATURES FOLDER FIRST_SEED COUNT
Each seed gives one file, with eight minutes of sound in clips.
"""
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import mido
import numpy as np
import numpy.typing as npt
import sounds
from compose import Note, Random, keyboard, lift_before_repeats, line, rhythm

FONTS = ["/usr/share/sounds/sf2/FluidR3_GM.sf2", "/usr/share/sounds/sf2/TimGM6mb.sf2",
         "/usr/share/sounds/sf3/MuseScore_General_Lite.sf3"]
# General MIDI programs with their ranges.
LINES = [(40, 55, 98), (40, 55, 88), (41, 48, 84), (42, 36, 76), (43, 28, 55), (45, 36, 88),
         (53, 45, 79), (56, 54, 84), (57, 36, 70), (58, 28, 58), (59, 54, 82), (60, 40, 76),
         (64, 56, 86), (65, 49, 80), (66, 44, 75), (67, 36, 68), (68, 58, 90), (69, 52, 81),
         (70, 34, 72), (71, 50, 91), (72, 74, 105), (73, 60, 96), (74, 60, 91), (32, 28, 55),
         (22, 60, 90)]
KEYBOARDS = [(0, 21, 108)] * 8 + [(1, 21, 108), (2, 28, 100), (4, 28, 96), (6, 29, 89),
                                  (11, 53, 89), (12, 45, 96), (24, 40, 83), (25, 40, 83),
                                  (26, 40, 83), (46, 28, 100), (21, 41, 89), (8, 60, 105)]
CLIP_S, SLOT_S, CLIPS = 15.0, 16.0, 30
FRAME_S, STRIDE = 0.008, 3
# A note is in class n while it is younger than the n-th of these many frames.
AGE_ENDS = [2, 4, 6, 9, 13]
HELD, OFF = 5, 6
FRAME = np.dtype([("layers", np.int8, (286, 12)), ("extras", np.float32, 14)])


@dataclass
class Clip:
    detune: float
    notes: list[Note] = field(default_factory=list)
    voices: list[list[Note]] = field(default_factory=list)  # for the synthesiser
    events: list[tuple[float, mido.Message]] = field(default_factory=list)  # for the sampler
    single: bool = False
    plain: bool = False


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


def add_keyboard(random: Random, clip: Clip) -> None:
    program, low, high = KEYBOARDS[random.integers(len(KEYBOARDS))]
    add_sampled(random, clip, 8, program, keyboard(random, CLIP_S, low, high))
    time_s = 0.0 if program < 12 and random.random() < 0.65 else CLIP_S
    while time_s < CLIP_S:
        clip.events += [(time_s + delay_s, mido.Message("control_change", channel=8, control=64,
                                                        value=value))
                        for delay_s, value in ((0, 0), (0.15, 127))]
        time_s += random.uniform(0.5, 3)


def compose_clip(random: Random) -> Clip:
    clip = Clip(float(np.clip(random.normal(0, random.choice([0.05, 0.22])), -0.45, 0.45)))
    kind = random.choice(["solo", "group", "keyboard", "duo", "nothing"],
                         p=[0.35, 0.34, 0.23, 0.04, 0.04])
    clip.single = kind == "solo"
    clip.plain = kind != "duo" and random.random() < 0.12
    if kind == "keyboard" and clip.plain:
        clip.notes = keyboard(random, CLIP_S, 36, 96)
        lift_before_repeats(random, clip.notes)
        clip.voices.append(clip.notes)
    elif kind in ("keyboard", "duo"):
        add_keyboard(random, clip)
    count = {"solo": 1, "duo": 1, "group": int(random.integers(2, 5))}.get(kind, 0)
    times = rhythm(random, CLIP_S, 0.08 if count == 1 else 0.14)
    synthesised_share = 1 if clip.plain else random.choice([0, 0.6, 1, 1])
    double_stops = random.random() < 0.2
    for channel in range(count):
        program, low, high = LINES[random.integers(4 if double_stops else len(LINES))]
        if count == 1 and random.random() < (0.5 if clip.plain else 0.05):
            program, low, high = 43, 26, 48
        if count > 2 and not double_stops:  # close harmony, in which partials collide
            low, high = max(low, 36 + 8 * channel), min(high, 60 + 8 * channel)
            program, low, high = (program, low, high) if low + 12 < high else (70, 36, 62)
        notes = line(random, times, low, high, 0.02 * (count > 1), 0.75 if channel else 1)
        if random.random() < synthesised_share:
            clip.voices.append(notes)
            clip.notes += notes
        else:
            add_sampled(random, clip, channel, program, notes)
    return clip


def labels(clip: Clip, frame_count: int) -> npt.NDArray[np.int8]:
    """The class of each key at each frame, which is judged at the frame's end."""
    classes = np.full((frame_count, 128), OFF, np.int8)
    for note in clip.notes:
        classes[int(note.start_s / FRAME_S):int(note.end_s / FRAME_S), note.key] = HELD
    for note in sorted(clip.notes, key=lambda each: each.start_s):
        first = int(note.start_s / FRAME_S)
        for age_class in reversed(range(HELD)):
            classes[first:first + AGE_ENDS[age_class], note.key] = age_class
    return classes


def mix(random: Random, clip: Clip, sampled: sounds.Samples,
        spill: sounds.Samples) -> sounds.Samples:
    sound = sounds.unit(sampled) if clip.events else np.zeros_like(sampled)
    play = sounds.plain if clip.plain else sounds.synthesised
    for notes in clip.voices:
        sound += play(random, notes, clip.detune, SLOT_S) * sounds.decibels(random, -7, 0)
    sound = sounds.in_room(random, sound)
    if random.random() < (0.2 if clip.single else 0.05):
        sound += spill * sounds.decibels(random, -26, -10)
    if random.random() < 0.9:
        sound += sounds.noise(random, len(sound)) * sounds.decibels(random, -60, -10)
    return sound


def make_file(dump_features: str, path: Path, seed: int) -> None:
    random = np.random.default_rng(seed)
    clips = [compose_clip(random) for _ in range(CLIPS)]
    events = [(index * SLOT_S + time_s, message)
              for index, clip in enumerate(clips) for time_s, message in clip.events]
    with tempfile.TemporaryDirectory() as folder:
        sampled = sounds.sampled(FONTS[seed % len(FONTS)], events, CLIPS * SLOT_S, Path(folder))
    slots = sampled.reshape(CLIPS, -1)
    frames, classes = [], []
    for index, clip in enumerate(clips):
        sound = mix(random, clip, slots[index], sounds.unit(slots[index - 1]))
        dumped = subprocess.run([dump_features, str(sounds.RATE_HZ), str(STRIDE)], check=True,
                                input=(0.05 * sound).astype(np.float32).tobytes(),
                                stdout=subprocess.PIPE).stdout
        frames.append(np.frombuffer(dumped, FRAME))
        classes.append(labels(clip, STRIDE * len(frames[-1]))[::STRIDE])
    np.savez(path, frames=np.concatenate(frames), classes=np.concatenate(classes))


if __name__ == "__main__":
    for file_seed in range(int(sys.argv[3]), int(sys.argv[3]) + int(sys.argv[4])):
        make_file(sys.argv[1], Path(sys.argv[2]) / f"{file_seed}.npz", file_seed)
