"""Accuracy, tempo forecasts and CPU time on annotated takes, in the folder named by COLLA_TAKES.

Each take is GROUP/NAME/ with score.asco, take.* and truth.tsv (a header, then seconds and beat).
A name that ends in -restart runs with --restarts, and a room.flac is given to --room.
"""
import itertools
import os
import re
import resource
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import numpy.typing as npt
import soundfile
from support.harness import Record, colla, parse_trace, write_score

TOLERANCES_S = np.array([0.05, 0.1, 0.3])
SAME_BEAT = 0.002
VARIANTS: dict[str, list[str]] = {"both": [], "no onsets": ["--without-onsets"], "no pitch": ["--without-pitch"],
                                  "neither": ["--without-onsets", "--without-pitch"]}
Table = npt.NDArray[np.float64]


def follow(take: Path, options: list[str]) -> list[Record]:
    """The trace, with a probe one beat after every event."""
    indices = itertools.count(1)
    probed = re.sub(r"(?m)^(NOTE|CHORD|TRILL|MULTI) .*$", lambda event: f"{event[0]}\n1 probe {next(indices)}",
                    (take / "score.asco").read_text())
    if take.name.endswith("-restart"):
        options = [*options, "--restarts"]
    if (take / "room.flac").exists():
        options = [*options, "--room", str(take / "room.flac")]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(take, Path(name) / "take", ignore=shutil.ignore_patterns("take.*", "*.asco")))
        folder.chmod(0o700)
        return parse_trace(colla("rehearse", write_score(folder, probed), next(take.glob("take.*")), "--trace", "-",
                                 *options).stdout)


def on_time(truth: Table, events: list[Record]) -> Table:
    """The percentage of cues within each tolerance. A cue fires as the position reaches or passes
    it, and one that fires more often than it was played counts against the take."""
    times = np.array([event["time"] for event in events])
    beats = np.array([event["beat"] for event in events])
    before = np.concatenate([[-np.inf], beats])[:-1]
    passed = np.where(beats >= before, before + SAME_BEAT, beats - SAME_BEAT)
    hits, count = np.zeros(3), 0
    for beat in np.unique(truth[:, 1]):
        played = truth[truth[:, 1] == beat, 0]
        fired = times[(passed < beat) & (beat <= beats + SAME_BEAT)]
        count += max(len(played), len(fired))
        for time_s in played:
            hits += np.abs(fired - time_s).min(initial=np.inf) <= TOLERANCES_S
    return np.asarray(100 * hits / count)


def forecast_errors(truth: Table, trace: list[Record]) -> list[tuple[float, float]]:
    """Where a one-beat delay lands, and where repeating the last beat would, from the next onset."""
    played = {round(beat, 3): time_s for time_s, beat in truth}
    heard = {round(record["beat"], 3): record for record in trace if record["type"] == "event"}
    landed = {record["args"][0]: record["time"] for record in trace if record["type"] == "message"}
    return [(abs(landed[event["index"]] - played[after]),
             abs(2 * event["onset"] - heard[before]["onset"] - played[after]))
            for beat, event in heard.items() for before, after in [(round(beat - 1, 3), round(beat + 1, 3))]
            if {before, beat, after} <= played.keys() and before in heard and event["index"] in landed]


def measure(group: Path) -> None:
    scores, errors = defaultdict(list), []
    cpu_s = sound_s = 0.0
    for take in sorted(path.parent for path in group.glob("*/truth.tsv")):
        truth = np.loadtxt(take / "truth.tsv", skiprows=1, ndmin=2)
        is_midi = (take / "take.mid").exists()
        for name, options in list(VARIANTS.items())[:1 if is_midi else None]:
            before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            trace = follow(take, options)
            scores[name].append(on_time(truth, [record for record in trace if record["type"] == "event"]))
            if not options:
                cpu_s += sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s
                sound_s += truth[-1, 0] if is_midi else soundfile.info(next(take.glob("take.*"))).duration
                errors += forecast_errors(truth, trace)
    print(f"{group.name}: {sum(score[2] < 80 for score in scores['both'])} of {len(scores['both'])} takes lost;"
          f" {cpu_s / sound_s:.4f} CPU s per s, for the whole program")
    for name, results in scores.items():
        print(f"  % within 50, 100, 300 ms, with {name:10}", np.mean(results, axis=0).round(1))
    print("  ms from the next onset, a one-beat delay and the last beat repeated: mean",
          (1000 * np.mean(errors, axis=0)).round(), "median", (1000 * np.median(errors, axis=0)).round(), flush=True)


if __name__ == "__main__":
    if not os.environ.get("COLLA_TAKES"):
        print("skipped: run `make bench TAKES=FOLDER`")
    else:
        for folder in sorted({path.parents[1] for path in Path(os.environ["COLLA_TAKES"]).glob("*/*/truth.tsv")}):
            measure(folder)
