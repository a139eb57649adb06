"""Makes labelled frames for the note network and the scene network, from random music."""
import tempfile
from pathlib import Path

import disturbances
import ensembles
import numpy as np
import numpy.typing as npt
import recordings
import sounds
from compose import Note, Random
from ensembles import CLIP_S, SLOT_S, Clip
from scipy import ndimage
from stage import Part, Stage

Classes = npt.NDArray[np.int8]

CLIPS, FRAME_S, STRIDE = 30, 0.008, 5
FRAMES = round(SLOT_S / FRAME_S)
# A note is in class n while it is younger than the n-th of these many frames.
AGE_ENDS = [2, 4, 6, 9, 13]
# A decoy is off, but is just being struck by someone else.
HELD, OFF, DECOY = 5, 6, 7
QUIET, TALK, NOISE, SINGER, INSTRUMENT = range(5)
SCENE_INPUTS, LAYERS, MARGIN, GLOBALS, PITCHES = 59, 16, 3, 16, 5
DUMPED = np.dtype([("scene", np.int8, (STRIDE, SCENE_INPUTS)), ("layers", np.int8, (282 + 2 * MARGIN, LAYERS)),
                   ("extras", np.float32, GLOBALS + PITCHES)])


def note_labels(notes: list[Note], decoys: list[Note]) -> Classes:
    """The class of each key at each frame, which is judged at the frame's end."""
    classes = np.full((FRAMES, 128), OFF, np.int8)
    for note in decoys:
        classes[int(note.start_s / FRAME_S):][:AGE_ENDS[-1], note.key] = DECOY
    for note in notes:
        part = classes[int(note.start_s / FRAME_S):int(note.end_s / FRAME_S), note.key]
        part[:] = np.where(part == DECOY, DECOY + HELD, HELD)
    for note in sorted(notes, key=lambda each: each.start_s):
        first = int(note.start_s / FRAME_S)
        for age_class in reversed(range(HELD)):
            classes[first:first + AGE_ENDS[age_class], note.key] = age_class
    return classes


def scene_labels(clip: Clip, stage: Stage) -> Classes:
    classes = np.full(FRAMES, QUIET, np.int8)
    for each in stage.disturbed:
        part = classes[int(each.start_s / FRAME_S):][:len(each.level)]
        # It lasts over the gaps between words.
        sounding = ndimage.maximum_filter1d(each.level, 21, origin=10)[:len(part)] > 0.03
        part[sounding] = {"talk": TALK, "chatter": TALK, "hum": QUIET}.get(each.kind, NOISE)
    for note in clip.notes:
        classes[int(note.start_s / FRAME_S):int(note.end_s / FRAME_S) + 12] = (
            SINGER if clip.kind in ("singer", "choir") else INSTRUMENT)
    return classes


def set_stage(random: Random, clip: Clip, player: Part, others: list[Part]) -> Stage:
    stage = Stage(random, player, sounds.RATE_HZ, clip.kind == "choir" and random.random() < 0.7)
    alone = clip.kind in ("solo", "singer", "nothing")
    if random.random() < (0.35 if alone else 0.08):
        stage.add_loudspeakers(others)
    elif random.random() < (0.15 if alone else 0.04):  # music from elsewhere
        stage.heard += stage.room.play(others[0].sound) * sounds.decibels(random, -26, -10)
    stage.add_disturbances(clip.pauses, knocks=True)
    return stage


def make_file(dump_features: str, path: Path, seed: int) -> None:
    """Eight minutes of sound."""
    random = np.random.default_rng(seed)
    clips = [ensembles.compose_clip(random, disturbances.pauses(random, CLIP_S) if random.random() < 0.3 else [])
             for _ in range(CLIPS)]
    events = [(index * SLOT_S + time_s, message)
              for index, clip in enumerate(clips) for time_s, message in clip.events]
    with tempfile.TemporaryDirectory() as folder:
        font = recordings.FONTS[seed % len(recordings.FONTS)]
        slots = sounds.sampled(font, events, CLIPS * SLOT_S, Path(folder)).reshape(CLIPS, -1)
    players = [Part(ensembles.play(random, clip, slot), clip.notes) for clip, slot in zip(clips, slots)]
    dumps, notes, scenes = [], [], []
    for index, clip in enumerate(clips):
        stage = set_stage(random, clip, players[index], [players[index - back] for back in (1, 2, 3)])
        dumps.append(np.frombuffer(stage.analyse(dump_features, STRIDE), DUMPED))
        notes.append(note_labels(clip.notes, stage.decoys)[STRIDE - 1::STRIDE])
        scenes.append(scene_labels(clip, stage))
    dumped = np.stack(dumps)
    np.savez(path, layers=dumped["layers"], extras=dumped["extras"], notes=np.stack(notes),
             scene_inputs=dumped["scene"].reshape(CLIPS, FRAMES, -1), scenes=np.stack(scenes),
             kinds=[list(ensembles.KINDS).index(clip.kind) for clip in clips])
