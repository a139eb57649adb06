"""Passes signals through small patches, and measures what comes out."""
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy import signal

from support.harness import Run, Samples, colla, render, write_score

RATE = 48000


def score_of(nodes: str, equations: str, actions: str = "", outputs: str = "y") -> str:
    """`nodes` is like "a = osc(); b = gain()"; `outputs` names a channel for each speaker."""
    lines = [f"@dsp_def dsp::{name.strip()} := dsp::{kind.strip()}"
             for name, _, kind in (node.partition("=") for node in nodes.split(";")) if kind]
    wires = [equation.strip() for equation in equations.split(";")]
    for channel, name in enumerate(outputs.split()):
        lines.append(f"@dsp_def dsp::speaker{channel} := dsp::output({channel})")
        wires.append(f":= dsp::speaker{channel}($${name})")
    return "\n".join(["BPM 60", *lines, "patch {", *wires, "}", actions, "NOTE C4 1", ""])


def play(folder: Path, nodes: str, equations: str, seconds: float = 1, actions: str = "",
         outputs: str = "y", rate: int = RATE, head: str = "") -> Run:
    return render(folder, head + "\n" + score_of(nodes, equations, actions, outputs),
                  "--duration", seconds, "--rate", rate)


def write_sound(path: Path, samples: Any, rate: int = RATE) -> None:
    soundfile.write(path, samples, rate, subtype="FLOAT")


def feed(folder: Path, samples: Any, nodes: str, equations: str, actions: str = "",
         outputs: str = "y", rate: int = RATE, head: str = "") -> Run:
    """As `play`, with `samples` on the channel $$x."""
    write_sound(folder / "x.wav", samples, rate)
    return play(folder, f'x = sampler("x.wav"); {nodes}', f"$$x := dsp::x(1); {equations}",
                len(samples) / rate, actions, outputs, rate, head)


def through(folder: Path, samples: Any, node: str, controls: str = "") -> Samples:
    wires = f"$$x, {controls}" if controls else "$$x"
    run = feed(folder, samples, f"n = {node}", f"$$y := dsp::n({wires})")
    assert not run.warnings
    return run.sound[:, 0]


def refusal(folder: Path, score: str) -> str:
    """What `colla check` says of a wrong score."""
    return colla("check", write_score(folder, score).name, status=1, cwd=folder).stderr


def times(seconds: float = 1, rate: float = RATE) -> Samples:
    return np.asarray(np.arange(round(seconds * rate)) / rate, np.float64)


def sine(hz: float, seconds: float = 1, rate: float = RATE) -> Samples:
    return np.asarray(np.sin(2 * np.pi * hz * times(seconds, rate)), np.float64)


def noise(seconds: float = 0.5, seed: int = 1) -> Samples:
    samples = np.random.default_rng(seed).uniform(-0.5, 0.5, round(seconds * RATE))
    return samples.astype(np.float32).astype(np.float64)


def impulse(seconds: float = 1) -> Samples:
    return np.asarray(signal.unit_impulse(round(seconds * RATE)), np.float64)


def delayed(samples: Samples, frames: int) -> Samples:
    return np.concatenate([np.zeros(frames), samples])[:len(samples)]


def db(amplitude: Any) -> Any:
    return 20 * np.log10(np.maximum(np.abs(amplitude), 1e-15))


def rms(samples: Any) -> float:
    return float(np.sqrt(np.mean(np.square(samples))))


def spectrum(samples: Samples, rate: float = RATE) -> tuple[Samples, Samples]:
    """Frequencies and amplitudes, under a window whose leakage is below -150 dB."""
    window = signal.windows.kaiser(len(samples), 20, sym=False)
    return (np.fft.rfftfreq(len(samples), 1 / rate),
            np.abs(np.fft.rfft(samples * window)) * 2 / window.sum())


def level_at(samples: Samples, hz: float, rate: float = RATE) -> float:
    window = signal.windows.kaiser(len(samples), 20, sym=False)
    phasor = np.exp(-2j * np.pi * hz * np.arange(len(samples)) / rate)
    return float(abs(np.sum(samples * window * phasor)) * 2 / window.sum())


def strongest_stray(samples: Samples, wanted_hz: Any, rate: float = RATE) -> float:
    """The highest level, in dB, at any frequency but the wanted ones."""
    hz, levels = spectrum(samples, rate)
    for wanted in np.atleast_1d(wanted_hz):
        levels[np.abs(hz - wanted) < 8 * hz[1]] = 0
    return float(db(levels.max()))


def peak_hz(samples: Samples, rate: float = RATE) -> float:
    hz, levels = spectrum(samples, rate)
    at = int(levels.argmax())
    left, middle, right = np.log(levels[at - 1:at + 2])
    return float(hz[at] + hz[1] * (left - right) / (2 * (left - 2 * middle + right)))


def printed(run: Run) -> Samples:
    """A row for each `print`: its time, then its numbers."""
    return np.array([[record["time"], *record["args"]] for record in run.messages("print")])
