"""Writes test videos, uncompressed, so that their noise is known."""
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import ndimage

from support.harness import Samples

Path2D = Callable[[float], tuple[float, float] | None]


def write_video(path: Path, frames: Iterable[Samples], rate: Fraction) -> None:
    with path.open("wb") as file:
        for number, frame in enumerate(frames):
            if number == 0:
                file.write(f"YUV4MPEG2 W{frame.shape[1]} H{frame.shape[0]} "
                           f"F{rate.numerator}:{rate.denominator} Ip A1:1 Cmono\n".encode())
            file.write(b"FRAME\n" + np.clip(frame, 0, 255).astype(np.uint8).tobytes())


def texture(width: int, height: int) -> Samples:
    blotches = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(height, width)),
                                       width / 80, mode="wrap")
    return np.asarray(70 + 15 * blotches / blotches.std(), np.float64)


def write_disc(path: Path, place_at: Path2D, seconds: float, width: int = 320,
               rate: Fraction = Fraction(25), noise: float = 10) -> None:
    """A bright disc of 0.05 widths' radius on a mottled ground. Places are in widths."""
    height = width * 3 // 4
    ground = texture(width, height)
    rows, columns = np.ogrid[:height, :width]
    random = np.random.default_rng(1)
    grain = random.normal(0, noise, (4 * height, width))

    def frame(time_s: float) -> Samples:
        picture = ground
        if place := place_at(time_s):
            distance = np.hypot(columns + 0.5 - place[0] * width, rows + 0.5 - place[1] * width)
            picture = ground + (220 - ground) * np.clip(0.05 * width + 0.5 - distance, 0, 1)
        fresh = np.roll(grain[random.integers(3 * height):][:height], random.integers(width), 1)
        return np.asarray(picture + fresh, np.float64)

    write_video(path, (frame(float(i / rate)) for i in range(round(seconds * rate))), rate)
