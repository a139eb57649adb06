"""What the training of all three networks shares."""
from collections.abc import Callable

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor, nn


def fit(network: nn.Module, loss: Callable[[], Tensor], steps: int, rate: float) -> None:
    torch.set_flush_denormal(True)
    optimiser = torch.optim.AdamW(network.parameters(), betas=(0.9, 0.99), weight_decay=0.02)
    losses = []
    for step in range(1, steps + 1):
        optimiser.param_groups[0]["lr"] = rate * min(step / min(500, steps / 10), 1.002 - step / steps)
        optimiser.zero_grad(set_to_none=True)
        value = loss()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        losses.append(value.item())
        if step % max(steps // 20, 1) == 0:
            print(f"{type(network).__module__}: step {step} of {steps}: loss {np.mean(losses):.4f}", flush=True)
            losses.clear()


def flatten(layers: list[tuple[Tensor, Tensor]]) -> npt.NDArray[np.float32]:
    """As listener/sound/dense.h has them: a row for each input, and then the biases."""
    flat = torch.cat([part.detach().ravel() for weight, bias in layers for part in (weight.T, bias)]).numpy()
    return np.where(np.abs(flat) < 1e-6, 0, flat).astype("<f4")
