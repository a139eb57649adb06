"""A simulated ALSA card for a Stage; live/fake_card.c says how it behaves."""
from pathlib import Path

import numpy as np

from support.harness import Samples
from support.jack import compiled


class Card:
    def __init__(self, folder: Path, name: str = "default", rate: int = 48000, channels: int = 2,
                 speed: float = 1) -> None:
        self.path, self.channels = folder / name, channels
        library = compiled("fake_card", "-shared", "-fPIC", "-lasound", "-lm")
        with (folder / "alsa.conf").open("a") as settings:
            settings.write(f'pcm_type.fake.lib "{library}"\npcm.{name} {{ type fake '
                           f'file "{self.path}" rate "{rate}" channels "{channels}" speed "{speed}" }}\n')

    def played(self) -> Samples:
        samples = np.fromfile(self.path.with_suffix(".raw"), "<i4")
        return samples[:len(samples) // self.channels * self.channels].reshape(-1, self.channels) / 2 ** 31

    def period_buffer_and_policy(self) -> list[int]:
        return [int(word) for word in self.path.with_suffix(".log").read_text().split()]

    def unplug(self) -> None:
        self.path.with_suffix(".gone").touch()

    def plug(self) -> None:
        self.path.with_suffix(".gone").unlink()
