"""Trains the listener's three networks from packaged sounds. `make train` runs it.

usage: train.py DUMP_FEATURES FRAMES_FOLDER WEIGHTS_FOLDER [SHARE]
Frames that the folder already has are used again. SHARE scales the sound and the steps down, for a trial.
"""
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import drum_clips
import frame_networks
import note_clips
import note_network
import torch

NOTE_FILES, DRUM_FILES = 112, 40
NOTE_STEPS, SCENE_STEPS, PERCUSSION_STEPS = 240_000, 12_000, 9_000


def make_files(make_file: Callable[[Path, int], None], folder: Path, count: int) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{seed}.npz" for seed in range(count)]
    missing = [seed for seed, path in enumerate(paths) if not path.exists()]
    with ProcessPoolExecutor() as pool:
        for seed, _ in zip(missing, pool.map(make_file, [folder / f"{seed}.part.npz" for seed in missing], missing)):
            (folder / f"{seed}.part.npz").rename(paths[seed])
            print(f"made {paths[seed]}", flush=True)
    return paths


def train_network(name: str, paths: list[Path], steps: int, weights: Path) -> None:
    train = {"notes": note_network.train, "scene": frame_networks.train_scene,
             "percussion": frame_networks.train_percussion}[name]
    torch.set_num_threads(1)
    torch.manual_seed(0)
    train(paths, steps).tofile(weights / f"{name}.f32")
    print(f"trained {name}", flush=True)


def main(dump_features: str, frames: Path, weights: Path, share: float) -> None:
    def scaled(count: int) -> int:
        return max(round(share * count), 1)

    notes = make_files(partial(note_clips.make_file, dump_features), frames / "notes", scaled(NOTE_FILES))
    # The note network takes longer than all the rest, so they run beside it.
    with ProcessPoolExecutor(1) as pool:
        longest = pool.submit(train_network, "notes", notes, scaled(NOTE_STEPS), weights)
        train_network("scene", notes, scaled(SCENE_STEPS), weights)
        drums = make_files(partial(drum_clips.make_file, dump_features), frames / "drums", scaled(DRUM_FILES))
        train_network("percussion", drums, scaled(PERCUSSION_STEPS), weights)
        longest.result()


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), float(sys.argv[4]) if sys.argv[4:] else 1)
