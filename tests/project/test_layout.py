"""The rules of the architecture that a program can check."""
import re
import subprocess

import pytest

from support.harness import BUILD, ROOT, SANITIZED

MAY_INCLUDE = {"base": {"base"}, "listener": {"base", "listener"}, "lang": {"base", "lang"},
               "audio": {"base", "audio"}, "runtime": {"base", "listener", "lang", "audio", "runtime"}}


# Within a part: what each folder, or file at its top, may include beside itself.
BELOW_3 = {"colla.h", "engine", "realtime"}
BELOW_HOST = BELOW_3 | {"control", "device", "files", "web"}
LANG_BASICS = {"limits.h", "score.h", "values", "syntax"}
LAYERS = {
    "runtime": {"colla.h": set(), "engine": {"colla.h"}, "realtime": {"colla.h", "engine"},
                "control": BELOW_3, "device": BELOW_3, "files": BELOW_3,
                "library": BELOW_3 | {"control"}, "web": BELOW_3 | {"files"},
                "host": BELOW_HOST, "cli": BELOW_HOST | {"host"}, "pd": {"colla.h"}},
    "lang": {"limits.h": set(), "score.h": set(), "lang.h": {"score.h"},
             "values": {"limits.h"}, "time": {"limits.h"}, "formats": {"limits.h"}, "syntax": LANG_BASICS,
             "import": LANG_BASICS | {"formats"}, "parse": LANG_BASICS | {"formats", "import"},
             "interp": LANG_BASICS | {"formats", "time", "lang.h"},
             "score.c": LANG_BASICS | {"formats", "parse", "import", "interp"}}}

# Beside the headers at the top of each part, runtime/ may use only these.
SHARED_TOOLS = {"audio/dsp/fourier.h", "audio/dsp/resampler.h", "lang/formats/midi_file.h", "lang/import/import.h"}

SYSTEM_HEADER = re.compile(r"linux/|mach|dispatch/|alsa/|jack/|pa_|portaudio|rtmidi/|Core|link\.h"
                           r"|semaphore\.h|spawn\.h|sys/(eventfd|epoll|inotify|mman|prctl|syscall|sysctl)\.h")
SYSTEM_CALL = re.compile(r"\b(\w+_np|sem_\w+|memfd_create|eventfd|pipe2|accept4|fdatasync|sigtimedwait|madvise|mlock\w*"
                         r"|prctl|syscall|dladdr1|dlopen|fork|posix_spawn|pthread_create"
                         r"|clock_gettime|u?sleep|nanosleep)\("
                         r"|\b(__APPLE__|__linux__|SOCK_CLOEXEC|SOCK_NONBLOCK|MSG_NOSIGNAL|st_mtim\w*|environ)\b"
                         r'|"/(proc|sys)/|%m\b')


def sources(part):
    return [path for path in (ROOT / part).rglob("*") if path.suffix in (".c", ".h", ".cpp")]


def includes(part, opener='["<]'):
    """Pairs of a file and what it includes."""
    return [(str(path.relative_to(ROOT)), name) for path in sources(part)
            for name in re.findall(rf'^\s*#\s*include\s*{opener}(.*)[">]', path.read_text(), re.MULTILINE)]


def own_includes(part):
    """Those of the project's own headers, which must be in quotes and spelled from the root."""
    ours = includes(part, '"')
    assert ours and [each for each in ours if ".." in each[1] or not (ROOT / each[1]).is_file()] == []
    assert [each for each in includes(part, "<") if ".." in each[1] or (ROOT / each[1]).is_file()] == []
    return ours


@pytest.mark.parametrize("part", MAY_INCLUDE)
def test_each_part_includes_only_what_it_may(part):
    assert [each for each in own_includes(part) if each[1].split("/")[0] not in MAY_INCLUDE[part]] == []


@pytest.mark.parametrize("part", LAYERS)
def test_no_folder_includes_one_above_it(part):
    layers = LAYERS[part]
    assert {path.relative_to(ROOT).parts[1] for path in sources(part)} == layers.keys()
    arrows = [(path.split("/")[1], name.split("/")[1], path) for path, name in own_includes(part)
              if name.startswith(part + "/")]
    assert [arrow for arrow in arrows if arrow[1] not in layers[arrow[0]] | {arrow[0]}] == []


def test_the_runtime_sees_only_the_faces_of_the_parts_and_of_the_engine():
    inner = [(path, name) for path, name in own_includes("runtime") if name.count("/") > 1]
    assert {name for _, name in inner if name.startswith(("audio/", "lang/"))} <= SHARED_TOOLS
    # The report draws the spectrum that the listener hears.
    assert all("/spectrogram." in path for path, name in inner if name.startswith("listener/"))
    assert {path.split("/")[1] for path, name in inner if name == "runtime/engine/state.h"} == {"engine"}


def test_the_pd_external_includes_only_the_public_header():
    names = {name for _, name in includes("runtime/pd")}
    assert "colla.h" in names and not any((ROOT / name).is_file() for name in names)


def test_what_is_particular_to_a_system_stays_in_two_folders():
    found = [(path, name) for part in MAY_INCLUDE for path, name in includes(part) if SYSTEM_HEADER.match(name)]
    found += [(str(path.relative_to(ROOT)), match[0]) for part in MAY_INCLUDE for path in sources(part)
              for match in SYSTEM_CALL.finditer(re.sub(r"//.*", "", path.read_text()))]
    assert {"base/os/linux.c", "base/os/macos.c", "runtime/device/linux.c"} <= {path for path, _ in found}
    assert [each for each in found if not each[0].startswith(("base/os/", "runtime/device/"))] == []


def test_only_the_video_wrapper_is_cpp():
    assert all(path.name == "opencv.cpp" for part in MAY_INCLUDE for path in sources(part) if path.suffix == ".cpp")


@pytest.mark.skipif(SANITIZED, reason="the sanitizers add variables of their own")
@pytest.mark.parametrize("part", MAY_INCLUDE)
def test_there_is_no_global_mutable_state(part):
    archives = [BUILD / part / f"libcolla_{part}.a", *BUILD.glob(f"{part}/**/colla_core.dir/**/*.o")]
    table = subprocess.run(["objdump", "-t", *archives], check=True, capture_output=True, text=True).stdout
    assert re.findall(r" O (?:\.bss|\.data|\.data\.rel|\.data\.rel\.local|\*COM\*)\s.*", table) == []
    assert re.findall(r" \.t(?:bss|data)\s+\S+ (\w+)", table) == (["innermost_attempt"] if part == "base" else [])
