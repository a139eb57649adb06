"""CPU time of two large graphs in Colla and in Pure Data, and of the first in Csound.

All run at 48 kHz in blocks of 64 on one core. Each program renders a long and a short stretch, and
the difference is taken, so that start-up counts for none of them.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

COLLA = Path(os.environ.get("COLLA_BUILD", "build")).resolve() / "colla"
SHORT_S, LONG_S, ROUNDS, TARGET = 1, 31, 5, 3.0

# A node is its kind and its inputs: a float is a constant, and an int the number of a node.
Node = tuple[str, list[int | float]]
Command = Callable[[int], list[str]]


def voices() -> list[Node]:
    nodes: list[Node] = []
    for voice in range(256):
        at = len(nodes)
        nodes += [("osc", [100.0 + 7 * voice]), ("onepole", [at, 500.0 + voice]),
                  ("gain", [at + 1, 1 / 256])]
    return nodes + [("mix", list(range(2, len(nodes), 3)))]


def ring_modulators() -> list[Node]:
    nodes: list[Node] = []
    ends: list[int | float] = []
    for voice in range(32):
        nodes.append(("osc", [200.0 + 11 * voice]))
        for stage in range(8):
            at = len(nodes)
            nodes += [("osc", [30.0 + 17 * stage + voice]), ("gain", [at - 1, at])]
        ends.append(len(nodes) - 1)
    return nodes + [("mix", ends)]


def colla_command(nodes: list[Node], folder: Path, vectors: str) -> Command:
    lines = [f"@dsp_def dsp::n{i} := dsp::{kind}()" for i, (kind, _) in enumerate(nodes)]
    lines += ["@dsp_def dsp::out := dsp::output(0)", "patch {"]
    for i, (_, inputs) in enumerate(nodes):
        wires = ", ".join(f"$$s{x}" if isinstance(x, int) else str(x) for x in inputs)
        lines.append(f"$$s{i} := dsp::n{i}({wires})")
    lines += [f":= dsp::out($$s{len(nodes) - 1})", "}", "NOTE C4 1", ""]
    (folder / "graph.asco").write_text("\n".join(lines))
    return lambda seconds: ["env", f"COLLA_VECTORS={vectors}", str(COLLA), "render",
                            str(folder / "graph.asco"), "--rate", "48000", "--block", "64",
                            "--duration", str(seconds)]


def pd_command(nodes: list[Node], folder: Path) -> Command:
    """The mix is Pd's own summing of the connections to one inlet, here the dac~'s."""
    names = {"osc": "osc~", "onepole": "lop~", "gain": "*~", "mix": "dac~ 1"}
    objects, cords = [], []
    for i, (kind, inputs) in enumerate(nodes):
        constants = "".join(f" {x}" for x in inputs if isinstance(x, float))
        objects.append(f"#X obj 0 0 {names[kind]}{constants};")
        cords += [f"#X connect {x} 0 {i} {0 if kind == 'mix' else inlet};"
                  for inlet, x in enumerate(inputs) if isinstance(x, int)]

    def command(seconds: int) -> list[str]:
        at = len(nodes)
        control = ["#X obj 0 0 loadbang;", "#X msg 0 0 \\; pd dsp 1;",
                   f"#X obj 0 0 delay {1000 * seconds};", "#X msg 0 0 \\; pd quit;"]
        control += [f"#X connect {at + a} 0 {at + b} 0;" for a, b in [(0, 1), (0, 2), (2, 3)]]
        patch = folder / "graph.pd"
        patch.write_text("\n".join(["#N canvas 0 0 400 400 10;", *objects, *control, *cords, ""]))
        return ["pd", "-nogui", "-batch", "-nosound", "-nomidi", "-noprefs", "-nrt", "-r", "48000",
                str(patch)]

    return command


def csound_command(nodes: list[Node], folder: Path) -> Command:
    lines = ["sr = 48000", "ksmps = 64", "nchnls = 1", "0dbfs = 1", "instr 1"]
    for i, (kind, inputs) in enumerate(nodes):
        wires = [f"a{x}" if isinstance(x, int) else str(x) for x in inputs]
        lines.append({"osc": f"a{i} oscili 1, {wires[0]}",
                      "onepole": f"a{i} tone {', '.join(wires)}",
                      "gain": f"a{i} = {' * '.join(wires)}",
                      "mix": f"a{i} sum {', '.join(wires)}"}[kind])
    (folder / "graph.orc").write_text("\n".join([*lines, f"out a{len(nodes) - 1}", "endin", ""]))

    def command(seconds: int) -> list[str]:
        (folder / "graph.sco").write_text(f"i1 0 {seconds}\n")
        return ["csound", "-n", "-d", "-m0", str(folder / "graph.orc"), str(folder / "graph.sco")]

    return command


def cpu_s(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def loads(commands: dict[str, Command]) -> dict[str, float]:
    """Each program's share of one core. They take turns, and each keeps its best time."""
    best = {(name, seconds): float("inf") for name in commands for seconds in (SHORT_S, LONG_S)}
    for _ in range(ROUNDS):
        for name, seconds in best:
            best[name, seconds] = min(best[name, seconds], cpu_s(commands[name](seconds)))
    return {name: (best[name, LONG_S] - best[name, SHORT_S]) / (LONG_S - SHORT_S)
            for name in commands}


def compare(title: str, nodes: list[Node], folder: Path, with_csound: bool) -> bool:
    commands = {"Pure Data": pd_command(nodes, folder), "Colla": colla_command(nodes, folder, "")}
    if "avx512f" in Path("/proc/cpuinfo").read_text():
        commands["Colla, AVX2"] = colla_command(nodes, folder, "avx2")
    commands["Colla, portable"] = colla_command(nodes, folder, "portable")
    if with_csound and shutil.which("csound"):
        commands["Csound"] = csound_command(nodes, folder)
    shares = loads(commands)
    print(title)
    for name, share in shares.items():
        print(f"  {name:16} {100 * share:5.2f}% of a core, "
              f"{shares['Pure Data'] / share:4.2f} times as fast as Pure Data")
    return shares["Pure Data"] / shares["Colla"] >= TARGET


def main() -> int:
    if not shutil.which("pd"):
        sys.exit("this benchmark needs the package puredata-core")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        met = [compare("(a) 256 voices of osc, onepole and gain", voices(), Path(folder), True),
               compare("(b) 32 voices through 8 ring modulators", ring_modulators(), Path(folder),
                       False)]
    print(f"target: {TARGET} times as fast on both: {'met' if all(met) else 'MISSED'}")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
