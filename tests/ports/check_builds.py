"""The cross-builds of `make check-ports`. COLLA_BUILD is the one for ARM Linux."""
import json
import re
import subprocess
from pathlib import Path

import pytest

from support.harness import BUILD, ROOT, parse_trace, run_command

NOT_FOR_MACOS = {"linux.c", "kernels_avx2.c", "kernels_avx512.c", "test_real_time.c", "test_memory.c"}
# JACK, and the stand-ins for its clients and for an ALSA card.
LINUX_SOUND = re.compile(r'#include (<jack/|<alsa/|"runtime/device/jack_)')


def objects_by_source(build: Path) -> dict[Path, Path]:
    commands = json.loads((build / "compile_commands.json").read_text())
    return {Path(each["file"]): build / re.findall(r" -o (\S+)", each["command"])[0] for each in commands}


def test_every_c_file_compiles_for_macos(tmp_path: Path) -> None:
    objects = objects_by_source(BUILD.parent / "macos")
    sources = [path for folder in ROOT.iterdir() if folder.name != "build" for path in folder.glob("**/*.c*")
               if path.suffix in (".c", ".cpp") and path.name not in NOT_FOR_MACOS
               and not LINUX_SOUND.search(path.read_text())]
    # Some are not CMake's, but are built by the tests that use them.
    for source in set(sources) - set(objects):
        objects[source] = tmp_path / f"{len(objects)}.o"
        subprocess.run(["zig", "cc", "-target", "aarch64-macos", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}",
                        f"-I{ROOT}/runtime", f"-idirafter{BUILD.parent}/sysroot/portable/usr/include",
                        "-c", source, "-o", objects[source]], check=True)
    mach_o_for_arm64 = bytes.fromhex("cffaedfe0c000001")
    assert {objects[source].read_bytes()[:8] for source in sources} == {mach_o_for_arm64}


@pytest.mark.parametrize("source, functions", [
    ("audio/dsp/kernels.c", "sine sine_of multiply scale sum suspect dot dots add_products onepoles twopoles"),
    ("listener/sound/dense.c", "dense_portable")])
def test_the_vector_kernels_become_neon(source: str, functions: str) -> None:
    listing = subprocess.run(["aarch64-linux-gnu-objdump", "-d", objects_by_source(BUILD)[ROOT / source]],
                             check=True, capture_output=True, text=True).stdout
    code = dict(re.findall(r"<(\w+)>:\n(.*?)(?:\n\n|\Z)", listing, re.DOTALL))
    for function in functions.split():
        operands = re.findall(r"\sf(?:add|sub|mul|mla|madd)\s+(\S+),", code[function])
        vectors = sum(operand.endswith(".4s") for operand in operands)
        assert vectors > 0 and vectors >= len(operands) / 2, f"{function}: {vectors} of {len(operands)}"


def test_the_demonstration_take_is_followed(tmp_path: Path) -> None:
    piece = ROOT / "scores/lanterns"
    case = json.loads((piece / "lanterns.test.json").read_text())
    expected = [record for record in parse_trace((piece / case["trace"]).read_text()) if record["type"] == "event"]
    run = run_command(tmp_path, "rehearse", piece / case["score"], piece / case["take"], "--duration", case["duration"])
    assert [event["index"] for event in run.events] == [event["index"] for event in expected]
    assert [event["time"] for event in run.events] == pytest.approx([event["time"] for event in expected],
                                                                    abs=case["time_tolerance"])
    assert not run.warnings and 0.01 < abs(run.sound).max() <= 1
