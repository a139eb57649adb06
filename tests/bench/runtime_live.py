"""The six-speaker piece on a JACK dummy server: the time of each cycle, and memory over long runs.

usage: runtime_live.py [cycles] [live] [offline]      all three take about half an hour
"""
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.harness import COLLA, ROOT, write_score
from support.jack import Jack

PIECE = ROOT / "scores/six-speakers"
LIVE_S, OFFLINE_S = 600, 36000


def cycles(folder: Path) -> None:
    """While it follows the synthesised violin, and records."""
    subprocess.run([sys.executable, PIECE / "make_sounds.py", "--take", folder / "take.wav"], check=True)
    for period in (64, 256):
        with Jack(folder, 48000, period, outputs=6, real_time=True) as jack:
            live = jack.colla("rehearse", PIECE / "vigil.asco", "take.wav", "--play", "--record", f"night-{period}")
            live.finish()
            print(f"{period} frames:", *live.stderr.splitlines()[-2:], sep="\n  ", flush=True)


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
    PARTS = {"cycles": cycles, "live": live_memory, "offline": offline_memory}
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch))
