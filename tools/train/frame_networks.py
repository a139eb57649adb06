"""Trains the scene network and the percussion network, laid out as in listener/sound/recurrent.c."""
from collections.abc import Callable
from pathlib import Path

import numpy as np
import numpy.typing as npt
import torch
from drum_clips import AUBIO_INPUTS
from fitting import fit, flatten
from note_clips import AGE_ENDS, GLOBALS, INSTRUMENT
from torch import Tensor, nn

FIRST, UNITS, OUTPUTS = 96, 64, 16
BATCH, SPAN = 64, 100
AGES = len(AGE_ENDS)


class Network(nn.Module):
    def __init__(self, input_count: int) -> None:
        super().__init__()
        self.first = nn.Linear(input_count, FIRST)
        self.units = nn.GRU(FIRST, UNITS)
        self.last = nn.Linear(UNITS, OUTPUTS)

    def forward(self, inputs: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        states, state = self.units(self.first(inputs).relu(), state)
        return self.last(states), state

    def weights(self) -> npt.NDArray[np.float32]:
        gates = list(self.units.parameters())
        return flatten([(self.first.weight, self.first.bias), (gates[0], gates[2]), (gates[1], gates[3]),
                        (self.last.weight, self.last.bias)])


def load(paths: list[Path], name: str) -> Tensor:
    return torch.from_numpy(np.concatenate([np.load(path)[name] for path in paths]))


def train(inputs: Tensor, labels: Tensor, aubio: list[slice], judge: Callable[[Tensor, Tensor], Tensor],
          steps: int) -> Network:
    """Each lane of a batch walks through a clip, and mostly carries its state into the next, as in a
    long concert. `aubio` has the inputs that each of its detectors gives, which may be switched off."""
    random = np.random.default_rng(0)
    network = Network(inputs.shape[2])
    span_count = inputs.shape[1] // SPAN
    clips, spans = random.integers(len(inputs), size=BATCH), random.integers(span_count, size=BATCH)
    scales = torch.full((BATCH, inputs.shape[2]), 2 / 127)
    state = torch.zeros(1, BATCH, UNITS)

    def loss() -> Tensor:
        nonlocal state
        for lane in np.flatnonzero(spans == span_count):
            clips[lane], spans[lane] = random.integers(len(inputs)), 0
            state[0, lane] *= float(random.random() < 0.5)
            scales[lane] = 2 / 127
            for part in aubio:
                scales[lane, part] *= float(random.random() > 0.06)
        place = torch.from_numpy(clips), torch.from_numpy(spans * SPAN + np.arange(SPAN)[:, None])
        outputs, state = network(inputs[place] * scales, state)
        state = state.detach().clone()
        spans[:] += 1
        return judge(outputs, labels[place])

    fit(network, loss, steps, 0.004)
    return network


def train_scene(paths: list[Path], steps: int) -> npt.NDArray[np.float32]:
    # A disturbance is rare in the clips, and must not be so in the network's mind.
    weights = torch.tensor([1, 4, 4, 1.3, 1])

    def judge(outputs: Tensor, classes: Tensor) -> Tensor:
        return nn.functional.cross_entropy(outputs[..., :INSTRUMENT + 1].flatten(0, 1), classes.ravel().long(), weights)

    return train(load(paths, "scene_inputs"), load(paths, "scenes"), [slice(4), slice(GLOBALS, GLOBALS + 5)], judge,
                 steps).weights()


def train_percussion(paths: list[Path], steps: int) -> npt.NDArray[np.float32]:
    strokes = load(paths, "strokes")

    def judge(outputs: Tensor, labels: Tensor) -> Tensor:
        errors = nn.functional.binary_cross_entropy_with_logits(outputs[..., :labels.shape[-1]], labels.float(),
                                                                reduction="none")
        # Which drums they were is asked only of strokes.
        return 3 * errors[..., :AGES].mean() + (errors[..., AGES:] * labels[..., :AGES].amax(-1, True)).mean()

    network = train(load(paths, "inputs"), strokes, [slice(AUBIO_INPUTS + 4)], judge, steps)
    # Without the odds that the clips give an attack, its output is a likelihood ratio.
    network.last.bias.data[:AGES] -= torch.logit(strokes[..., :AGES].float().mean((0, 1)))
    return network.weights()
