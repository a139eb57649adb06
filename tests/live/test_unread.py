"""Signals, and terminals and pipes that nobody reads."""
import os
import pty
import signal
import socket
import subprocess
import termios

import pytest

from support.harness import COLLA, colla, read_sound, write_score
from support.jack import Stage, wait_until
from support.pieces import STEADY

FLOOD = 'loop 5 ms { print "' + "x" * 2000 + '"\n antescofo::nonesuch }\n'


@pytest.fixture
def stage(tmp_path):
    with Stage(tmp_path) as empty:
        yield empty


@pytest.mark.parametrize("under_nohup", [False, True])
def test_a_hangup_ends_the_run_unless_it_is_under_nohup(tmp_path, stage, under_nohup):
    ignore = (lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN if under_nohup else signal.SIG_DFL))
    live = stage.colla("perform", write_score(tmp_path, STEADY), "--device", "none", preexec_fn=ignore)
    live.process.send_signal(signal.SIGHUP)
    if under_nohup:
        live.wait_for_more("tick", 5)
    live.finish(interrupt=under_nohup)


def stopped_terminal():
    keys, terminal = pty.openpty()
    termios.tcflow(terminal, termios.TCOOFF)
    return keys, terminal


@pytest.mark.parametrize("opener, trace", [(os.pipe, "live.jsonl"), (stopped_terminal, "live.jsonl"),
                                           (os.pipe, "-"), (os.pipe, "fifo")])
def test_with_no_reader_commands_are_obeyed_and_a_signal_ends_the_run(tmp_path, stage, opener, trace):
    unread, output = opener()
    os.mkfifo(tmp_path / "fifo")
    fifo = os.open(tmp_path / "fifo", os.O_RDONLY | os.O_NONBLOCK)
    with socket.socket(type=socket.SOCK_DGRAM) as lights:
        lights.bind(("127.0.0.1", 0))
        lights.settimeout(30)
        write_score(tmp_path, STEADY + FLOOD + f'oscsend lights "127.0.0.1" : {lights.getsockname()[1]} "/go"\n'
                    "1 s lights\nEVENT 1\nlights")
        process = stage.start(COLLA, "perform", "score.asco", "--device", "none", "--record", "night", "-o", "live.wav",
                              "--trace", trace, stdin=subprocess.PIPE, stdout=output, stderr=output)
        lights.recv(100)
        print("nextevent", file=process.stdin, flush=True)
        lights.recv(100)
    process.terminate()
    assert process.wait(30) == 0
    for descriptor in (unread, output, fifo):
        os.close(descriptor)
    assert len(read_sound(tmp_path / "live.wav")) > 48000
    assert "cut off" not in colla("replay", "night", "--verify", "--quiet", cwd=tmp_path).stderr


def test_a_run_that_cannot_end_yields_to_a_later_signal(tmp_path, stage):
    os.mkfifo(tmp_path / "unopened")
    process = stage.start(COLLA, "perform", write_score(tmp_path, STEADY), "--device", "none", "--trace", "unopened")
    wait_until(lambda: len(os.listdir(f"/proc/{process.pid}/task")) > 2, "its threads")
    wait_until(lambda: process.terminate() or process.poll() is not None, "the end")
    assert process.returncode == 1


def test_a_reader_who_is_late_misses_nothing(tmp_path, stage):
    write_score(tmp_path, 'loop 1 ms { print "' + "x" * 999 + '" } during [400 #]')
    process = stage.start(COLLA, "perform", "score.asco", "--device", "none", "--duration", 0.5, "-o", "live.wav",
                          stdout=subprocess.PIPE)
    wait_until((tmp_path / "live.wav").exists, "the end of the sound")
    assert process.communicate(timeout=30)[0] == ("x" * 999 + "\n") * 400
