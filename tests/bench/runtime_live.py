"""The six-speaker piece on a JACK dummy server: the work of each cycle, and memory over long runs.

usage: runtime_live.py [faults] [live [SECONDS]] [offline]      together they take up to an hour
"""
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from support.card import Card
from support.harness import BUILD, COLLA, ROOT, colla, run_command, write_score
from support.jack import Jack, Live, compiled, wait_until

PIECE = ROOT / "scores/six-speakers"
LIVE_S, OFFLINE_S, EVERY_S = 600, 36000, 5
RATE_HZ, PERIOD = 48000, 64


def make_take(folder: Path) -> Path:
    subprocess.run([sys.executable, PIECE / "make_sounds.py", "--take", folder / "take.wav"], check=True)
    return folder / "take.wav"


def resident_kb(process: "subprocess.Popen[str]") -> list[int]:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return [int(line.split()[1]) for line in status.splitlines() if line.startswith("VmRSS")]


def print_memory(name: str, sizes_kb: list[int]) -> None:
    print(f"{name}: resident kB after a tenth, a half and nineteen twentieths of the run:",
          *(sizes_kb[int(share * len(sizes_kb))] for share in (0.1, 0.5, 0.95)), flush=True)


def live(folder: Path, length_s: int) -> None:
    """It follows the synthesised violin, over and over, and records. Seeks go to where the violin is."""
    shutil.copytree(PIECE, folder, dirs_exist_ok=True)
    events = run_command(folder, "rehearse", "vigil.asco", make_take(folder)).events
    sound, take_hz = soundfile.read(folder / "take.wav")
    turn_s = len(sound) / take_hz
    soundfile.write(folder / "long.wav", np.resize(sound, length_s * take_hz), take_hz)
    score = (folder / "vigil.asco").read_text()
    sizes_kb = []
    with Jack(folder, RATE_HZ, PERIOD, outputs=6, real_time=True) as jack:
        jack.environment["LD_PRELOAD"] = str(compiled("cycle_times", "-shared", "-fPIC"))
        run = jack.colla("rehearse", "vigil.asco", "long.wav", "--play", "--watch", "--record", "night",
                         "--duration", length_s, "--client", "bench", stdin=subprocess.PIPE)
        for turn in range(1, length_s // EVERY_S):
            # The recording grows with the run's own clock, which a busy machine may hold back.
            wait_until(lambda: (folder / "night/input.au").stat().st_size > 4 * RATE_HZ * EVERY_S * turn, "the turn")
            sizes_kb += resident_kb(run.process)
            if turn % 2:
                due = [event for event in events if event["time"] > EVERY_S * turn % turn_s + 0.1] or events
                run.command(f"startfrombeat {max(due[0]['beat'], 0.5)}")
            else:
                write_score(folder, f"{score}; {turn}\n", "saving").rename(folder / "vigil.asco")
        run.finish()
    work_ms = np.fromfile(folder / "cycles.f32", np.float32)
    half_ms = 500 * PERIOD / RATE_HZ
    print(f"{length_s} s live, {len(run.records('seek'))} seeks, {len(run.records('reload'))} reloads, "
          f"{len(run.records('event'))} events", run.stderr.splitlines()[-1], sep="\n  ")
    print(f"  processor time of {len(work_ms)} cycles: median, 99.9% and worst ms",
          np.percentile(work_ms, [50, 99.9, 100]).round(3), f"; {np.sum(work_ms > half_ms)} over {half_ms:.3f}")
    sys.stdout.flush()
    subprocess.run([BUILD / "tests/bench_runtime_cycles", folder / "night"], check=True)
    print_memory(f"{length_s} s live", sizes_kb)
    print(colla("replay", "night", "--verify", cwd=folder, timeout_s=3600).stderr.splitlines()[-1], flush=True)


def time_to_say(run: Live, cause: Callable[[], object], text: str) -> str:
    count = run.stderr.count(text)
    cause()
    begin_s = time.monotonic()
    run.wait_to_say(text, count + 1)
    return f"{time.monotonic() - begin_s:.2f} s"


def faults(folder: Path) -> None:
    """From each fault, and each return, until Colla has said so."""
    command = ["perform", PIECE / "vigil.asco", "--client", "bench"]
    with Jack(folder, RATE_HZ, 256, outputs=6) as jack:
        card = Card(folder, "interface", channels=8)
        run = jack.colla(*command, "--device", "interface")
        print("a card: lost", time_to_say(run, card.unplug, "is lost"), "back", time_to_say(run, card.plug, "is back"))
        run.finish(interrupt=True)
        keys = jack.start(compiled("midi_peer", "-ljack"), "keys", stdin=subprocess.PIPE)
        jack.wait_for_port("keys:out")
        run = jack.colla(*command, "--midi-in", "keys", stdin=subprocess.PIPE)
        print("a keyboard: lost", time_to_say(run, keys.communicate, "is lost"), "back",
              time_to_say(run, lambda: jack.start(*keys.args, stdin=subprocess.PIPE), "is back"))  # type: ignore[misc]
        print("the server: lost", time_to_say(run, jack.server.terminate, '"system" is lost'), end=" ")
        jack.server.wait()
        print("back", time_to_say(run, lambda: jack.start_server(RATE_HZ), '"system" is back'))
        run.command("startfrombeat 60")
        run.wait_for("seek")
        run.finish(interrupt=True)
        begin_s = time.monotonic()
        run = jack.colla(*command, "--resume")
        print(f"--resume: {time.monotonic() - begin_s:.2f} s;", run.stderr.splitlines()[0], flush=True)
        run.finish(interrupt=True)


def endless(folder: Path) -> Path:
    return write_score(folder, f'@insert "{PIECE / "vigil.asco"}"\nNOTE 0 1\n1 antescofo::playfrombeat 0\n')


def offline(folder: Path) -> None:
    process = subprocess.Popen([COLLA, "render", endless(folder), "--duration", str(OFFLINE_S), "--trace", "/dev/null"],
                               text=True, stdout=subprocess.DEVNULL)
    sizes_kb = []
    while process.poll() is None:
        sizes_kb += resident_kb(process)
        time.sleep(1)
    assert process.returncode == 0
    print_memory(f"{OFFLINE_S} s offline", sizes_kb)


if __name__ == "__main__":
    WORDS = sys.argv[1:] or ["faults", "live", "offline"]
    with tempfile.TemporaryDirectory() as scratch:
        if "faults" in WORDS:
            faults(Path(scratch))
        if "live" in WORDS:
            live(Path(scratch), next((int(word) for word in WORDS if word.isdigit()), LIVE_S))
        if "offline" in WORDS:
            offline(Path(scratch))
