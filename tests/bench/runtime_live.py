"""The six-speaker piece on a JACK dummy server: the time of each cycle, and memory over long runs.

usage: runtime_live.py [cycles] [engine] [live] [offline]      together they take up to an hour
"""
import ctypes
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import numpy.typing as npt
import soundfile
from scipy.signal import resample_poly
from support.harness import BUILD, COLLA, ROOT, write_score
from support.jack import Jack

PIECE = ROOT / "scores/six-speakers"
LIVE_S, OFFLINE_S = 600, 36000


def make_take(folder: Path) -> Path:
    subprocess.run([sys.executable, PIECE / "make_sounds.py", "--take", folder / "take.wav"], check=True)
    return folder / "take.wav"


def cycles(folder: Path) -> None:
    """While it follows the synthesised violin, and records."""
    make_take(folder)
    for period in (64, 256):
        with Jack(folder, 48000, period, outputs=6, real_time=True) as jack:
            live = jack.colla("rehearse", PIECE / "vigil.asco", "take.wav", "--play", "--record", f"night-{period}")
            live.finish()
            print(f"{period} frames:", *live.stderr.splitlines()[-2:], sep="\n  ", flush=True)


class Options(ctypes.Structure):
    """The start of CollaOptions; the rest keeps its defaults."""
    _fields_ = [("size_bytes", ctypes.c_size_t), ("rate_hz", ctypes.c_double)]


def engine_times_ms(take: npt.NDArray[np.float32], period: int) -> list[float]:
    library = ctypes.CDLL(str(BUILD / "libcolla.so"))
    library.colla_open.restype = ctypes.c_void_p
    options = Options(ctypes.sizeof(Options), 48000)
    colla = ctypes.c_void_p(library.colla_open(bytes(PIECE / "vigil.asco"), ctypes.byref(options)))
    assert colla
    library.colla_command(colla, b"start", None, 0)
    speakers = np.zeros((6, period), np.float32)
    outputs = (ctypes.c_void_p * 6)(*(row.ctypes.data for row in speakers))
    times_ms = []
    for first in range(0, len(take) - period, period):
        inputs = (ctypes.c_void_p * 1)(take[first:].ctypes.data)
        start_s = time.perf_counter()
        library.colla_process(colla, inputs, 1, outputs, 6, period)
        times_ms.append(1000 * (time.perf_counter() - start_s))
    library.colla_close(colla)
    return times_ms


def engine(folder: Path) -> None:
    """Every run does the same work in the same cycle, so the least of three leaves out the machine's stalls."""
    sound, rate_hz = soundfile.read(make_take(folder))
    take = resample_poly(sound, 48000, rate_hz).astype(np.float32)
    for period in (64, 256):
        least_ms = np.min([engine_times_ms(take, period) for _ in range(3)], axis=0)
        print(f"{period} frames, the engine alone: median, 99.9% and worst ms",
              np.percentile(least_ms, [50, 99.9, 100]).round(3), flush=True)


def endless(folder: Path) -> Path:
    return write_score(folder, f'@insert "{PIECE / "vigil.asco"}"\nNOTE 0 1\n1 antescofo::playfrombeat 0\n')


def watch_memory(name: str, process: "subprocess.Popen[str]") -> None:
    sizes_kb = []
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        sizes_kb += [int(line.split()[1]) for line in status.splitlines() if line.startswith("VmRSS")]
        time.sleep(1)
    assert process.returncode == 0
    print(f"{name}: resident kB after a tenth, a half and nineteen twentieths of the run:",
          *(sizes_kb[int(share * len(sizes_kb))] for share in (0.1, 0.5, 0.95)), flush=True)


def live_memory(folder: Path) -> None:
    with Jack(folder, 48000, 1024, outputs=6) as jack:
        live = jack.colla("perform", endless(folder), "--follow", "none", "--record", "long", "--duration", LIVE_S)
        watch_memory(f"{LIVE_S} s live", live.process)


def offline_memory(folder: Path) -> None:
    watch_memory(f"{OFFLINE_S} s offline", subprocess.Popen(
        [COLLA, "render", endless(folder), "--duration", str(OFFLINE_S), "--trace", "/dev/null"], text=True,
        stdout=subprocess.DEVNULL))


if __name__ == "__main__":
    PARTS = {"cycles": cycles, "engine": engine, "live": live_memory, "offline": offline_memory}
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch))
