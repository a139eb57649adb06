"""Trains the note network, whose layout is that of listener/sound/network.c.

usage: train.py FOLDER STEPS WEIGHTS [START]
With START, it goes on gently from those weights, and keeps a share of them in the result.
"""
import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float32]
Integers = npt.NDArray[np.int64]

OFFSETS = np.array([0, 36, 57, 72, 84, 93, 101, 108, 120, -3, 3, -36, -57, 21, -21, 48])
BINS, LOWEST_KEY, HIGHEST_KEY = 282, 21, 108
PATCH, CHANNELS, EXTRAS, CLASSES = 60, 16, 16, 8

SHAPES = [(PATCH, CHANNELS), (len(OFFSETS) * CHANNELS + EXTRAS, 96), (96, 48), (48, CLASSES)]
HELD, OFF = 5, 6
BATCH = 512
START_SHARE = 0.25  # a blend of two nearby networks is steadier than either

CLIP_FRAMES = 667
# Where a key that is not struck most resembles one that is.
CONFUSIONS = np.array([-24, -19, -12, -12, -7, -5, -2, -1, -1, 1, 1, 2, 3, -3, 4, -4, 5, 7, 12, 12,
                       12, 19, 19, 24, 28])


class Data:
    def __init__(self, folder: Path, random: np.random.Generator) -> None:
        files = [np.load(path) for path in sorted(folder.glob("*.npz"))]
        self.random = random
        self.classes = np.concatenate([each["classes"] for each in files])
        frames = np.concatenate([each["frames"] for each in files])
        self.extras = frames["extras"]
        layers = frames["layers"]
        self.patches = np.lib.stride_tricks.as_strided(
            layers, (len(frames), BINS, PATCH), (layers.strides[0], 12, 1))
        self.fresh = np.argwhere(self.classes < HELD)
        self.held = np.argwhere(self.classes == HELD)

    def pick(self, places: Integers, share: float) -> Integers:
        return places[self.random.integers(len(places), size=int(BATCH * share))]

    def places(self) -> tuple[Integers, Integers]:
        """Frames and keys: mostly real notes, and the keys that a score would make one ask about."""
        random = self.random
        related = self.pick(self.fresh, 0.11)
        related[:, 1] += random.choice(CONFUSIONS, len(related))
        # The keys of notes nearby in time, at the moment of another attack.
        nearby = self.pick(self.fresh, 0.14)
        others = np.searchsorted(self.fresh[:, 0],
                                 nearby[:, 0] + random.integers(-40, 40, len(nearby)))
        nearby[:, 1] = self.fresh[np.minimum(others, len(self.fresh) - 1), 1]
        # A key that is awaited: its note is still up to a second and a half away.
        awaited = self.pick(self.fresh, 0.14)
        awaited[:, 0] -= random.integers(1, 60, len(awaited))
        shifted = self.pick(self.held, 0.12)
        shifted[:, 0] += random.integers(-40, 40, len(shifted))
        beside = self.pick(self.held, 0.06)
        beside[:, 1] += random.choice(CONFUSIONS, len(beside))
        count = int(BATCH * 0.05)
        anywhere = np.stack([random.integers(len(self.classes), size=count),
                             random.integers(LOWEST_KEY, HIGHEST_KEY + 1, count)], 1)
        # The start of a clip, where the room's noise is switched on, must not pass for a note.
        opening = anywhere[:count // 3].copy()
        opening[:, 0] += random.integers(15, size=len(opening)) - opening[:, 0] % CLIP_FRAMES
        places = np.concatenate([opening, self.pick(self.fresh, 0.25), self.pick(self.held, 0.13), related,
                                 nearby, awaited, shifted, beside, anywhere])
        return (np.clip(places[:, 0], 0, len(self.classes) - 1),
                np.clip(places[:, 1], LOWEST_KEY, HIGHEST_KEY))

    def batch(self) -> tuple[Floats, Floats, Floats, Integers]:
        frames, keys = self.places()
        bins = 3 * (keys - LOWEST_KEY)[:, None] + OFFSETS
        inside = ((bins >= 0) & (bins < BINS)).astype(np.float32).reshape(-1, 1)
        patches = self.patches[frames[:, None], np.clip(bins, 0, BINS - 1)].reshape(-1, PATCH)
        extras = np.empty((len(keys), EXTRAS), np.float32)
        dumped = self.extras[frames]
        extras[:, :10] = dumped[:, :10]
        distances = dumped[:, 10:] - keys[:, None]
        extras[:, 10:14] = np.maximum(1 - np.abs(distances), 0)
        octave_distance = distances[:, 0] - 12 * np.round(distances[:, 0] / 12)
        extras[:, 14] = np.maximum(1 - np.abs(octave_distance), 0) * (dumped[:, 10] > 0)
        extras[:, 15] = (keys - 64) / 24
        # The network must also work with either detector switched off.
        extras[self.random.random(len(keys)) < 0.1, :4] = 0
        extras[self.random.random(len(keys)) < 0.1, 10:15] = 0
        return (np.multiply(patches, 1 / 127, dtype=np.float32), inside, extras,
                self.classes[frames, keys].astype(np.int64))


def gradients(weights: list[Floats], data: Data) -> tuple[float, list[Floats]]:
    """The cross-entropy of one batch, and its gradient for each matrix and bias."""
    patches, inside, extras, classes = data.batch()
    count = len(classes)
    local = np.maximum(patches @ weights[0] + weights[1], 0) * inside
    inputs = [patches, np.concatenate([local.reshape(count, -1), extras], 1)]
    for layer in (1, 2):
        inputs.append(np.maximum(inputs[-1] @ weights[2 * layer] + weights[2 * layer + 1], 0))
    logits = inputs[-1] @ weights[6] + weights[7]
    error = np.exp(logits - logits.max(1, keepdims=True))
    error /= error.sum(1, keepdims=True)
    loss = float(-np.log(error[np.arange(count), classes] + 1e-9).mean())
    error[np.arange(count), classes] -= 1
    error[np.abs(error) < 1e-10] = 0  # denormals would slow everything down
    result: list[Floats] = []
    for layer in (3, 2, 1, 0):
        result = [inputs[layer].T @ error, np.ones(len(error), np.float32) @ error] + result
        if layer == 1:
            error = (error @ weights[2][:-EXTRAS].T).reshape(-1, CHANNELS) * (local > 0)
        elif layer > 1:
            error = (error @ weights[2 * layer].T) * (inputs[layer] > 0)
    return loss, result


def log_shares(data: Data) -> Floats:
    """Dividing out the classes' shares turns the outputs into likelihood ratios against "not
    struck", which is held and off in the mix that training sees."""
    classes = np.concatenate([data.classes[data.places()] for _ in range(300)])
    shares = np.bincount(classes, minlength=CLASSES) / len(classes)
    shares[HELD:] = shares[HELD:].sum()
    return np.log(shares).astype(np.float32)


def train(folder: Path, steps: int, start: str | None = None) -> list[Floats]:
    random = np.random.default_rng(0)
    data = Data(folder, random)
    weights: list[Floats] = []
    for rows, columns in SHAPES:
        weights += [random.normal(0, (2 / rows) ** 0.5, (rows, columns)).astype(np.float32),
                    np.zeros(columns, np.float32)]
    if start:
        parts = np.split(np.fromfile(start, "<f4"), np.cumsum([each.size for each in weights]))
        weights = [part.reshape(each.shape) for part, each in zip(parts, weights)]
        weights[7] += log_shares(data)
    means = [np.zeros_like(each) for each in weights]
    squares = [np.zeros_like(each) for each in weights]
    losses = []
    for step in range(1, steps + 1):
        loss, slopes = gradients(weights, data)
        losses.append(loss)
        pace = (0.0006 if start else 0.0025) * min(step / 500, 1.002 - step / steps)
        for weight, slope, mean, square in zip(weights, slopes, means, squares):  # AdamW
            mean += 0.1 * (slope + 1e-12 - mean)
            square += 0.01 * (slope * slope + 1e-12 - square)
            weight -= pace * (mean / np.sqrt(square) + 0.01 * weight)
        if step % 5000 == 0:
            print(f"step {step}: loss {np.mean(losses[-5000:]):.4f}", flush=True)
    weights[7] -= log_shares(data)
    return weights


if __name__ == "__main__":
    trained = train(Path(sys.argv[1]), int(sys.argv[2]), *sys.argv[4:5])
    flat = np.concatenate([each.ravel() for each in trained])
    if sys.argv[4:]:
        flat += START_SHARE * (np.fromfile(sys.argv[4], "<f4") - flat)
    np.where(np.abs(flat) < 1e-6, 0, flat).astype("<f4").tofile(sys.argv[3])
