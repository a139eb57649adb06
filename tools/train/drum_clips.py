"""Makes labelled frames for the percussion network, from random drumming."""
import tempfile
from pathlib import Path

import disturbances
import ensembles
import mido
import numpy as np
import numpy.typing as npt
import recordings
import sounds
from compose import Note, Random, drumming, log_uniform, outside
from ensembles import CLIP_S, SLOT_S
from note_clips import AGE_ENDS
from scipy import signal
from sounds import Samples, decibels, unit
from stage import Part, Stage

CLIPS, FRAMES, INPUTS, AUBIO_INPUTS = 20, 1980, 99, 46
FAMILIES = len(recordings.FAMILY_KEYS)
MADE_HZ = 44100
RATES_HZ = [44100, 44100, 44100, 48000, 48000, 32000, 22050, 16000]
# The General MIDI kits: standard, room, power, electronic, analogue, jazz and orchestral.
KIT_PROGRAMS = [0, 0, 8, 16, 24, 25, 32, 48]


def small_sound(random: Random) -> Samples:
    """A key click, a knock on wood or a tap: noise and a few short resonances."""
    sound = disturbances.burst(random, log_uniform(random, 0.004, 0.05), MADE_HZ)
    sound = np.pad(sound, (0, MADE_HZ // 5))
    return sum((disturbances.resonate(random, sound, log_uniform(random, 120, 5000), MADE_HZ,
                                      log_uniform(random, 2, 25)) for _ in range(random.integers(1, 4))),
               start=unit(sound) * random.random())


def from_samples(random: Random, notes: list[Note]) -> Samples:
    sound = np.zeros(round(SLOT_S * MADE_HZ), np.float32)
    for family, instruments in enumerate(recordings.drum_files()):
        load_hz = int(random.choice([36750, 44100, 44100, 51450]))
        kit = [[recordings.stroke(path, load_hz) for path in instruments[random.integers(len(instruments))][-6:]]
               for _ in range(random.choice([1, 1, 2, 3]))]
        if family == FAMILIES - 1 and random.random() < 0.5:
            kit = [[0.1 * small_sound(random)] for _ in range(3)]
        gain = decibels(random, -26, -2) if family in (3, 4) else decibels(random, -8, 0)
        for note in (each for each in notes if each.key == family):
            layers = kit[random.integers(len(kit))]
            layer = np.clip(round(note.velocity / 127 * len(layers) + random.normal(-0.5, 0.7)), 0, len(layers) - 1)
            # No two strokes of a real drum are alike.
            stroke = signal.lfilter([1, random.normal(0, 0.15)], [1], layers[layer])
            sounds.add_at(sound, note.start_s, stroke * gain * (note.velocity / 100) ** 2, MADE_HZ)
    return sound


def as_midi(random: Random, notes: list[Note], is_general: bool) -> list[tuple[float, mido.Message]]:
    # The other sound fonts hold a drum kit and nothing else.
    choices = [[key for key in keys if is_general or key < 60] for keys in recordings.FAMILY_KEYS]
    kits = [random.choice(keys, random.choice([1, 1, 2])) for keys in choices]
    program = int(random.choice(KIT_PROGRAMS)) if is_general else 0
    channel = 9 if is_general else 0
    return [(0.0, mido.Message("program_change", channel=channel, program=program)),
            (SLOT_S - 0.02, mido.Message("control_change", channel=channel, control=120))] + [
        (note.start_s, mido.Message("note_on", channel=channel, note=int(random.choice(kits[note.key])),
                                    velocity=note.velocity)) for note in notes]


def render(font: str, clips: list[list[tuple[float, mido.Message]]]) -> Samples:
    events = [(index * SLOT_S + time_s, message) for index, clip in enumerate(clips) for time_s, message in clip]
    with tempfile.TemporaryDirectory() as folder:
        return sounds.sampled(font, events, len(clips) * SLOT_S, Path(folder), MADE_HZ).reshape(len(clips), -1)


def pitched_parts(random: Random, font: str, count: int) -> list[Samples]:
    clips = [ensembles.compose_clip(random, []) for _ in range(count)]
    slots = render(font, [clip.events for clip in clips])
    return [unit(slot) if clip.events else
            unit(signal.resample_poly(ensembles.play(random, clip, np.zeros(round(SLOT_S * sounds.RATE_HZ), "f4")),
                                      MADE_HZ, sounds.RATE_HZ)) for clip, slot in zip(clips, slots)]


def labels(notes: list[Note], frame_s: float) -> npt.NDArray[np.int8]:
    """Whether anything was struck at each age, and then which families within the oldest."""
    classes = np.zeros((FRAMES, len(AGE_ENDS) + FAMILIES), np.int8)
    for note in notes:
        first = int(note.start_s / frame_s)
        for age, (start, end) in enumerate(zip([0] + AGE_ENDS, AGE_ENDS)):
            classes[first + start:first + end, age] = 1
        classes[first:first + AGE_ENDS[-1], len(AGE_ENDS) + note.key] = 1
    return classes


def with_pitched(random: Random, drums: Samples, pitched: Samples, pauses: list[tuple[float, float]]) -> Samples:
    """Notes are no strokes, whether they come between them or beside them."""
    gate = np.full(len(drums), random.choice([0, 0.3]), np.float32)
    for start_s, end_s in pauses:
        gate[int(start_s * MADE_HZ):int(end_s * MADE_HZ)] = 1
    gate = signal.lfilter([0.001], [1, -0.999], gate).astype(np.float32)
    return drums + pitched * gate * decibels(random, -10, 18)


def make_file(dump_features: str, path: Path, seed: int) -> None:
    random = np.random.default_rng(seed)
    rate_hz = RATES_HZ[seed % len(RATES_HZ)]
    pauses = [disturbances.pauses(random, CLIP_S) if random.random() < 0.4 else [] for _ in range(CLIPS)]
    # Strokes that come out of silence are the ones that a follower must not miss.
    silences = [[(start_s, start_s + random.uniform(0.5, 2.5)) for start_s in random.uniform(1, CLIP_S, count)]
                for count in random.choice([0, 0, 3, 6], CLIPS)]
    notes = [outside(drumming(random, CLIP_S, FAMILIES), each + more) for each, more in zip(pauses, silences)]
    fonts = recordings.FONTS[:2] + recordings.DRUM_FONTS + recordings.FONTS[2:]
    font = fonts[seed % len(fonts)]
    made = list(render(font, [as_midi(random, each, font in recordings.FONTS) for each in notes[:CLIPS // 3]]))
    made += [from_samples(random, each) for each in notes[len(made):]]
    pitched = pitched_parts(random, recordings.FONTS[seed % 2], 4)
    parts = []
    for index, sound in enumerate(map(unit, made)):
        if random.random() < 0.3:  # a compressor, or a microphone too close
            sound = unit(np.tanh(sound / log_uniform(random, 2, 8)))
        if random.random() < (0.45 if pauses[index] else 0.1):
            sound = with_pitched(random, sound, pitched[index % len(pitched)], pauses[index])
            pauses[index] = []
        parts.append(Part(signal.resample_poly(sound, rate_hz, MADE_HZ).astype(np.float32), notes[index]))
    decimation = max(rate_hz // 14700, 1)
    frame_s = round(0.008 * rate_hz / decimation) * decimation / rate_hz
    inputs = []
    for index, part in enumerate(parts):
        stage = Stage(random, part, rate_hz)
        if random.random() < 0.18:
            stage.add_loudspeakers([parts[index - 1], parts[index - 2]])
        stage.add_disturbances(pauses[index], knocks=False)
        edited = part.notes and not pauses[index] and random.random() < 0.4
        dumped = stage.analyse(dump_features, 0, min(note.start_s for note in part.notes) if edited else 0)
        inputs.append(np.frombuffer(dumped, np.int8).reshape(-1, INPUTS)[:FRAMES])
    np.savez(path, inputs=np.stack(inputs), strokes=np.stack([labels(each, frame_s) for each in notes]))
