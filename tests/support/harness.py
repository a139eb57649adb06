"""Runs the built program from a test, and reads what it wrote."""
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import soundfile

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("COLLA_BUILD", ROOT / "build")).resolve()
COLLA = BUILD / "colla"
SANITIZED = bool(os.environ.get("COLLA_SANITIZE"))

Record = dict[str, Any]
Samples = npt.NDArray[np.float64]


def colla(*arguments: object, status: int = 0, cwd: Path | None = None,
          timeout_s: float = 240) -> "subprocess.CompletedProcess[str]":
    """Runs the program, and fails unless it ends with `status`."""
    done = subprocess.run([str(COLLA), *map(str, arguments)], cwd=cwd, capture_output=True,
                          stdin=subprocess.DEVNULL, text=True, errors="replace", timeout=timeout_s)
    assert done.returncode == status, f"status {done.returncode}\n{done.stderr}"
    assert "Sanitizer" not in done.stderr and "runtime error:" not in done.stderr, done.stderr
    return done


def peak_memory_kb(folder: Path, *arguments: object) -> int:
    """Through GNU time, since a child of this process would count this one's memory too."""
    done = subprocess.run(["/usr/bin/time", "-f", "%M", str(COLLA), *map(str, arguments)],
                          cwd=folder, capture_output=True, text=True, check=True)
    return int(done.stderr.split()[-1])


@dataclass
class Run:
    trace: list[Record]
    stderr: str
    sound_path: Path

    def of_type(self, kind: str) -> list[Record]:
        return [record for record in self.trace if record["type"] == kind]

    @property
    def events(self) -> list[Record]:
        return self.of_type("event")

    @property
    def warnings(self) -> list[str]:
        return [record["text"] for record in self.of_type("warning")]

    def messages(self, receiver: str | None = None) -> list[Record]:
        return [record for record in self.of_type("message") if receiver in (None, record["to"])]

    @property
    def sound(self) -> Samples:
        """A row for each frame and a column for each channel."""
        return read_sound(self.sound_path)


def read_sound(path: Path) -> Samples:
    return np.asarray(soundfile.read(path, always_2d=True)[0], np.float64)


def parse_trace(text: str) -> list[Record]:
    return [json.loads(line) for line in text.splitlines()]


def write_score(folder: Path, text: str, name: str = "score.asco") -> Path:
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def run_command(folder: Path, *arguments: object) -> Run:
    """Any running command, in `folder`, with its trace and its sound."""
    done = colla(*arguments, "--trace", "-", "-o", folder / "out.wav", cwd=folder)
    return Run(parse_trace(done.stdout), done.stderr, folder / "out.wav")


def render(folder: Path, score: str, *options: object) -> Run:
    return run_command(folder, "render", write_score(folder, score).name, *options)


def rehearse(folder: Path, score: str, take: Path, *options: object) -> Run:
    return run_command(folder, "rehearse", write_score(folder, score).name, take, *options)
