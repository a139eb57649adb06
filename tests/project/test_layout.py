"""The rules of the architecture that a program can check."""
import re
import subprocess

import pytest

from support.harness import BUILD, ROOT, SANITIZED

MAY_INCLUDE = {"base": {"base"}, "listener": {"base", "listener"}, "lang": {"base", "lang"},
               "audio": {"base", "audio"}, "runtime": {"base", "listener", "lang", "audio", "runtime"}}


def sources(part):
    return [path for path in (ROOT / part).rglob("*") if path.suffix in (".c", ".h", ".cpp")]


@pytest.mark.parametrize("part", MAY_INCLUDE)
def test_each_part_includes_only_what_it_may(part):
    includes = [(path, name) for path in sources(part)
                for name in re.findall(r'^\s*#\s*include\s*["<](.*)[">]', path.read_text(), re.MULTILINE)]
    ours = [(path, name) for path, name in includes if (ROOT / name).is_file() or ".." in name]
    assert ours and [each for each in ours if each[1].split("/")[0] not in MAY_INCLUDE[part]] == []


def test_only_the_video_wrapper_is_cpp():
    assert all(path.name == "opencv.cpp" for part in MAY_INCLUDE for path in sources(part) if path.suffix == ".cpp")


@pytest.mark.skipif(SANITIZED, reason="the sanitizers add variables of their own")
@pytest.mark.parametrize("part", MAY_INCLUDE)
def test_there_is_no_global_mutable_state(part):
    archives = [BUILD / part / f"libcolla_{part}.a", *BUILD.glob(f"{part}/**/colla_core.dir/**/*.o")]
    table = subprocess.run(["objdump", "-t", *archives], check=True, capture_output=True, text=True).stdout
    assert re.findall(r" O (?:\.bss|\.data|\.data\.rel|\.data\.rel\.local|\*COM\*)\s.*", table) == []
