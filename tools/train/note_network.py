"""Trains the note network, whose layout is that of listener/sound/network.c."""
from pathlib import Path

import numpy as np
import numpy.typing as npt
import torch
from ensembles import KINDS
from fitting import fit, flatten
from note_clips import DECOY, GLOBALS, HELD, LAYERS, MARGIN, OFF, PITCHES, SINGER, STRIDE, TALK
from torch import Tensor, nn

Integers = npt.NDArray[np.int64]

OFFSETS = np.array([0, 36, 57, 72, 84, 93, 102, 108, 120, -3, 3, -36, -57, 21, -21, 48])
BINS, LOWEST_KEY, HIGHEST_KEY = 282, 21, 108
PATCH, LOCAL, EXTRAS, FIRST, SECOND, CLASSES = (2 * MARGIN + 1) * LAYERS, 32, GLOBALS + 2 * PITCHES + 2, 96, 96, 8
BATCH = 768
SHARES = {"solo": 0.24, "singer": 0.14, "choir": 0.03, "group": 0.3, "keyboard": 0.26, "duo": 0.03, "nothing": 0}
# Where a key that is not struck most resembles one that is.
CONFUSIONS = np.array([-24, -19, -12, -12, -7, -5, -2, -1, -1, 1, 1, 2, 3, -3, 4, -4, 5, 7, 12, 12,
                       12, 19, 19, 24, 28])


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.local = nn.Linear(PATCH, LOCAL)
        self.first = nn.Linear(len(OFFSETS) * LOCAL + EXTRAS, FIRST)
        self.second = nn.Linear(FIRST, SECOND)
        self.last = nn.Linear(SECOND, CLASSES)
        for layer in (self.local, self.first, self.second):
            nn.init.kaiming_normal_(layer.weight)

    def forward(self, patches: Tensor, inside: Tensor, extras: Tensor) -> Tensor:
        local = nn.functional.linear(patches, self.local.weight / 127, self.local.bias).relu_() * inside
        first = self.first(torch.cat([local.view(len(extras), -1), extras], 1)).relu_()
        return self.last(self.second(first).relu_())


class Frames:
    def __init__(self, paths: list[Path], dtype: torch.dtype) -> None:
        self.random, self.dtype = np.random.default_rng(0), dtype
        files = [np.load(path) for path in paths]
        self.extras = np.concatenate([each["extras"] for each in files]).reshape(-1, GLOBALS + PITCHES)
        notes = np.concatenate([each["notes"] for each in files])
        self.clip_frames = notes.shape[1]
        classes = notes.reshape(-1, 128)
        scenes = np.concatenate([each["scenes"][:, STRIDE - 1::STRIDE] for each in files]).ravel()
        layers = np.empty((len(files), len(classes) // len(files) * (BINS + 2 * MARGIN), LAYERS), np.int8)
        for index, each in enumerate(files):
            layers[index] = each["layers"].reshape(-1, LAYERS)
        self.patches = torch.from_numpy(layers).as_strided((layers.size // LAYERS - 2 * MARGIN, PATCH), (LAYERS, 1))
        fresh, held = np.argwhere(classes < HELD), np.argwhere(classes == HELD)
        # A line has few notes beside a piano's, but each of them is a cue.
        kinds = np.repeat(np.concatenate([each["kinds"] for each in files]), self.clip_frames)
        self.fresh, self.held = (self.balanced(each, kinds[each[:, 0]]) for each in (fresh, held))
        self.decoys = np.argwhere(classes >= DECOY)
        disturbed = np.flatnonzero((scenes >= TALK) & (scenes < SINGER))
        self.disturbed = np.stack([disturbed, np.round(self.extras[disturbed, GLOBALS]).astype(np.int64)], 1)
        self.classes = np.select([classes == DECOY, classes > DECOY], [OFF, HELD], classes).astype(np.int8)

    def balanced(self, places: Integers, kinds: Integers) -> Integers:
        """Repeats or thins the places, in their order, until each kind of clip has its share."""
        wanted = np.array([SHARES[kind] for kind in KINDS]) * 2 * len(places) / np.maximum(
            np.bincount(kinds, minlength=len(KINDS)), 1)
        return np.repeat(places, (wanted[kinds] + self.random.random(len(places))).astype(np.int64), 0)

    def pick(self, places: Integers, share: float) -> Integers:
        return places[self.random.integers(len(places), size=int(BATCH * share))]

    def places(self) -> tuple[Integers, Integers]:
        """Frames and keys: mostly real notes, and the keys that a score would make one ask about."""
        random = self.random
        related = self.pick(self.fresh, 0.1)
        related[:, 1] += random.choice(CONFUSIONS, len(related))
        # The keys of notes nearby in time, at the moment of another attack.
        indices = random.integers(len(self.fresh), size=int(BATCH * 0.11))
        nearby = self.fresh[indices]
        nearby[:, 1] = self.fresh[(indices + random.integers(-40, 40, len(nearby))) % len(self.fresh), 1]
        # A key that is awaited: its note is still up to a second and a half away, or all but there.
        awaited = self.pick(self.fresh, 0.13)
        awaited[:, 0] -= (37 ** random.random(len(awaited))).astype(np.int64) + 1
        shifted = self.pick(self.held, 0.08)
        shifted[:, 0] += random.integers(-24, 24, len(shifted))
        beside = self.pick(self.held, 0.06)
        beside[:, 1] += random.choice(CONFUSIONS, len(beside))
        count = int(BATCH * 0.03)
        anywhere = np.stack([random.integers(len(self.classes), size=count),
                             random.integers(LOWEST_KEY, HIGHEST_KEY + 1, count)], 1)
        # The start of a clip, where the room's noise is switched on, must not pass for a note.
        opening = anywhere[:count // 3].copy()
        opening[:, 0] += random.integers(9, size=len(opening)) - opening[:, 0] % self.clip_frames
        disturbed = self.pick(self.disturbed, 0.04)
        disturbed[:, 1] += random.choice([0, 0, 0, 0, 1, -1, 2, -2, 12, 12, 19, 24, -12, 7], len(disturbed))
        places = np.concatenate([opening, self.pick(self.fresh, 0.25), self.pick(self.held, 0.14), related, nearby,
                                 awaited, shifted, beside, anywhere, disturbed, self.pick(self.decoys, 0.05)])
        return np.clip(places[:, 0], 0, len(self.classes) - 1), np.clip(places[:, 1], LOWEST_KEY, HIGHEST_KEY)

    def extras_at(self, frames: Integers, keys: Integers) -> npt.NDArray[np.float32]:
        dumped = self.extras[frames]
        apart = dumped[:, GLOBALS:] - keys[:, None].astype(np.float32)
        octave = np.maximum(1 - np.abs(apart[:, :1] - 12 * np.round(apart[:, :1] / 12)), 0)
        extras = np.concatenate([dumped[:, :GLOBALS], np.maximum(1 - np.abs(apart), 0),
                                 apart / 2 * (np.abs(apart) < 3), octave * (dumped[:, GLOBALS, None] > 0),
                                 (keys[:, None] - 64) / 24], 1, dtype=np.float32)
        # The network must also work with either detector switched off.
        extras[self.random.random(len(keys)) < 0.04, :4] = 0
        extras[self.random.random(len(keys)) < 0.04, GLOBALS:-1] = 0
        return extras

    def batch(self) -> tuple[list[Tensor], Tensor]:
        frames, keys = self.places()
        bins = 3 * (keys - LOWEST_KEY)[:, None] + OFFSETS
        rows = frames[:, None] * (BINS + 2 * MARGIN) + np.clip(bins, 0, BINS - 1)
        inputs = [self.patches.index_select(0, torch.from_numpy(rows.ravel())),
                  torch.from_numpy(((bins >= 0) & (bins < BINS)).reshape(-1, 1)),
                  torch.from_numpy(self.extras_at(frames, keys))]
        return [each.to(self.dtype) for each in inputs], torch.from_numpy(self.classes[frames, keys]).long()


def train(paths: list[Path], steps: int) -> npt.NDArray[np.float32]:
    # Half precision is twice as fast where the processor has it, and far slower elsewhere.
    processor = Path("/proc/cpuinfo")
    halved = processor.exists() and "avx512_bf16" in processor.read_text()
    frames = Frames(paths, torch.bfloat16 if halved else torch.float32)
    network = Network()

    def loss() -> Tensor:
        inputs, classes = frames.batch()
        with torch.autocast("cpu", enabled=halved):
            outputs = network(*inputs)
        return nn.functional.cross_entropy(outputs.float(), classes)

    fit(network, loss, steps, 0.002)
    # Dividing out the classes' shares turns the outputs into likelihood ratios against "not
    # struck", which is held and off in the mix that training sees.
    classes = np.concatenate([frames.classes[frames.places()] for _ in range(300)])
    shares = np.bincount(classes, minlength=CLASSES) / len(classes)
    shares[HELD:] = shares[HELD:].sum()
    network.last.bias.data -= torch.from_numpy(np.log(shares)).float()
    layers = network.local, network.first, network.second, network.last
    return flatten([(layer.weight, layer.bias) for layer in layers])
