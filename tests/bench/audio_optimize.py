"""`colla optimize` as a whole: its time on 1,000 nodes, and its gain on a heavy Faust chain."""

import os
import random
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

COLLA = Path(os.environ.get("COLLA_BUILD", "build")).resolve() / "colla"
EFFECTS = [("lowpass()", "{hz}"), ("onepole()", "{hz}"), ("highpass()", "{hz}"), ("gain()", "0.7"),
           ("chorus()", "0.5"), ("echo(0.1)", "0.03, 0.4"), ("waveshaper()", "2"),
           ("compressor()", "-20"), ("reverb(1)", "0.5")]


def score_of(nodes: list[tuple[str, str]], head: str = "") -> str:
    """Each node is its kind and its inputs; node i writes $$s<i>, and the last is heard."""
    return "\n".join([
        head, *(f"@dsp_def dsp::n{i} := dsp::{kind}" for i, (kind, _) in enumerate(nodes)),
        "patch {", *(f"$$s{i} := dsp::n{i}({wires})" for i, (_, wires) in enumerate(nodes)),
        f":= dsp::output[0]($$s{len(nodes) - 1})", "}", "NOTE C4 10", ""])


def large_graph() -> str:
    """Voices of a source and a few effects each, some of them mixed with an earlier signal."""
    chance = random.Random(1)
    nodes: list[tuple[str, str]] = []
    ends = []
    while len(nodes) < 998:
        nodes.append(
            (chance.choice(["osc()", "saw()", "triangle()"]),
             str(chance.randint(60, 2000))))
        for _ in range(min(chance.randint(3, 15), 998 - len(nodes))):
            kind, wires = chance.choice(EFFECTS)
            if chance.random() < 0.1:
                kind, wires = "mix()", f"$$s{chance.randrange(len(nodes))}"
            nodes.append(
                (kind, f"$$s{len(nodes) - 1}, " + wires.format(hz=chance.randint(200, 9000))))
        ends.append(f"$$s{len(nodes) - 1}")
    return score_of([*nodes, ("mix()", ", ".join(ends))])


def faust_chain() -> str:
    head = """@faust_def faust::Heavy($$x) {
        import("stdfaust.lib");
        process = fi.lowpass(8, 3000) : seq(i, 16, fi.peak_eq(0.5, 100 + 90 * i, 80));
    }"""
    return score_of([("saw()", "65.4"), *(("Heavy()", f"$$s{i}") for i in range(8))], head)


def optimize(folder: Path, score: str, *options: str) -> tuple[str, float]:
    """Its report, and the processor time that it took."""
    (folder / "score.asco").write_text(score)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    report = subprocess.run([str(COLLA), "optimize", "score.asco", *options],
                            cwd=folder, check=True, text=True, stdout=subprocess.PIPE).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(*re.findall(r"^(?:\d|Chosen|Measured).*", report, re.M), sep="\n")
    return report, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"] = folder
        _, took_s = optimize(Path(folder), large_graph(), "--budget", "0.7")
        print(f"1,000 nodes measured, searched and checked in {took_s:.2f} s (target 5)\n")
        report, _ = optimize(Path(folder), faust_chain(), "--budget", "0.6")
    found = re.search(r"Measured: ([\d.]+)% of the cost, a spectral distance of (\S+) dB", report)
    print("Faust chain on a low C: target 70% of the cost, and -30 dB")
    return 0 if found and took_s < 5 and float(found[1]) <= 70 and float(found[2]) < -30 else 1


if __name__ == "__main__":
    sys.exit(main())
