"""Programs that run in real time: with no sound system, or on a private JACK server with no sound card."""
import os
import signal
import socket
import subprocess
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from support.harness import BUILD, COLLA, ROOT, Record, parse_trace, run_command, write_score

PATIENCE_S = 30


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.02)


def free_port(kind: int = socket.SOCK_DGRAM) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def compiled(name: str, *flags: str) -> Path:
    """A program or a library from tests/live, kept in the build folder."""
    source, built = ROOT / f"tests/live/{name}.c", BUILD / f"tests/{name}.built"
    if not built.exists() or built.stat().st_mtime < source.stat().st_mtime:
        building = built.with_suffix(f".{os.getpid()}")
        subprocess.run(["cc", "-O1", "-D_GNU_SOURCE", str(source), "-o", str(building), *flags], check=True)
        building.rename(built)
    return built


class Stage:
    """A machine with no sound card and no server. Use it in a `with` statement, which ends every process
    that it started."""

    def __init__(self, folder: Path) -> None:
        self.environment = {**os.environ, "JACK_DEFAULT_SERVER": "colla-none", "JACK_NO_START_SERVER": "1"}
        self.processes: list["subprocess.Popen[str]"] = []
        self.move_to(folder)

    def move_to(self, folder: Path) -> None:
        self.folder = folder
        self.environment.update(ALSA_CONFIG_PATH=str(folder / "alsa.conf"), XDG_STATE_HOME=str(folder / "state"))
        # As on any real machine, one entry leads nowhere. PortAudio counts on that.
        (folder / "alsa.conf").write_text("pcm.absent { type absent }\n")

    def __enter__(self) -> Self:
        try:
            self.wait_until_ready()
        except AssertionError:
            self.__exit__()
            raise
        return self

    def wait_until_ready(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        for process in reversed(self.processes):
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def start(self, *command: object, **options: Any) -> "subprocess.Popen[str]":
        defaults: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL,
                                    "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(list(map(str, command)), cwd=self.folder, env=self.environment,
                                   text=True, **{**defaults, **options})
        self.processes.append(process)
        return process

    def output_of(self, *command: object) -> str:
        return self.start(*command, stdout=subprocess.PIPE).communicate(timeout=PATIENCE_S)[0]

    def colla(self, *arguments: object, **options: Any) -> "Live":
        """Starts a live command, with its trace in the folder, and waits until it is running."""
        live = Live(self, arguments, options)
        wait_until(lambda: live.process.poll() is not None or "memory is" in live.stderr or (
            ("stderr" in options or "--quiet" in arguments) and live.trace_path.exists()), "colla to start")
        return live


class Jack(Stage):
    def __init__(self, folder: Path, rate_hz: int = 44100, period: int = 1024,
                 outputs: int = 2, real_time: bool = False) -> None:
        super().__init__(folder)
        # JACK remembers only eight server names, so each build folder keeps to one.
        name = f"colla-test-{zlib.crc32(bytes(BUILD)):08x}"
        self.environment.update(JACK_DEFAULT_SERVER=name, JACK_NO_AUDIO_RESERVATION="1")
        # A test's server waits for its clients, so that a busy machine costs them no cycles.
        pace = ["-R"] if real_time else ["-r", "-t", "4000"]
        self.command = ["jackd", "-n", name, *pace, "-S", "-d", "dummy", "-p", period, "-P", outputs]
        self.start_server(rate_hz)

    def start_server(self, rate_hz: int = 44100) -> None:
        self.server = self.start(*self.command, "-r", rate_hz)

    def stop_server(self) -> None:
        self.server.terminate()
        self.server.wait(PATIENCE_S)

    def wait_until_ready(self) -> None:
        self.wait_for_port("system:playback_1")

    def wait_for_port(self, port: str) -> None:
        wait_until(lambda: port in self.output_of("jack_lsp"), f"the port {port}")

    def peers_of(self, port: str) -> list[str]:
        return [line.strip() for line in self.output_of("jack_lsp", "-c", port).splitlines()[1:]]


class Live:
    def __init__(self, jack: Stage, arguments: tuple[object, ...], options: dict[str, Any]) -> None:
        self.trace_path = jack.folder / "live.jsonl"
        self.stderr_path = jack.folder / "live.log"
        self.trace_path.unlink(missing_ok=True)
        with self.stderr_path.open("w") as log:
            self.process = jack.start(COLLA, *arguments, "--trace", self.trace_path,
                                      **{"stderr": log, **options})

    @property
    def stderr(self) -> str:
        return self.stderr_path.read_text(errors="replace")

    def records(self, kind: str | None = None, **fields: object) -> list[Record]:
        text = self.trace_path.read_text() if self.trace_path.exists() else ""
        return [record for record in parse_trace(text[:text.rfind("\n") + 1])
                if kind in (None, record["type"]) and fields.items() <= record.items()]

    def wait_for(self, kind: str, **fields: object) -> Record:
        wait_until(lambda: self.records(kind, **fields) or self.process.poll() is not None,
                   f"a {kind} record with {fields}")
        found = self.records(kind, **fields)
        assert found, self.stderr
        return found[0]

    def wait_to_say(self, text: str, count: int = 1) -> None:
        wait_until(lambda: self.stderr.count(text) >= count or self.process.poll() is not None, text)
        assert self.stderr.count(text) >= count, self.stderr

    def wait_for_more(self, receiver: str, count: int = 3) -> None:
        enough = len(self.records(to=receiver)) + count
        wait_until(lambda: len(self.records(to=receiver)) >= enough, f"more messages to {receiver}")

    def command(self, line: str) -> None:
        print(line, file=self.process.stdin, flush=True)

    def finish_and_replay(self) -> None:
        """Of a run with `--record night`."""
        self.finish(interrupt=True)
        replayed = run_command(self.trace_path.parent, "replay", "night", "--verify")
        assert replayed.trace == self.records() and "cut off" not in replayed.stderr

    def finish(self, status: int = 0, interrupt: bool = False) -> None:
        if interrupt:
            self.process.send_signal(signal.SIGINT)
        assert self.process.wait(4 * PATIENCE_S) == status, self.stderr
        assert "Sanitizer" not in self.stderr, self.stderr


def save(folder: Path, text: str, name: str = "score.asco") -> None:
    """In one step, so that no half-written file can be loaded."""
    write_score(folder, text, "saving").rename(folder / name)


def command(live: Live, line: str) -> None:
    print(line, file=live.process.stdin, flush=True)
