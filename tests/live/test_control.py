"""Controlling a live run and hearing from it: OSC, MIDI and the keys."""
import contextlib
import os
import pty
import socket
import time

import numpy as np
import pytest

from support.harness import colla, read_sound, run_command, write_score
from support.jack import Jack, free_port, wait_until
from support.osc import bundle, osc

LABELLED = "".join(f"NOTE {60 + i} 1 {label}\nreached {label}\n" for i, label in enumerate("ABCDEF"))


@pytest.fixture
def jack(tmp_path):
    with Jack(tmp_path) as server:
        yield server


@pytest.fixture
def udp():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(30)
        yield opened


def test_a_real_pure_data_receives_the_messages(tmp_path, jack):
    ports = [free_port(), free_port()]
    (tmp_path / "ear.pd").write_text("#N canvas 0 0 400 300 10;\n" + "".join(
        f"#X obj 0 0 netreceive -u -b {port} 127.0.0.1;\n#X obj 0 0 oscparse;\n#X obj 0 0 print {name};\n"
        f"#X connect {3 * i} 0 {3 * i + 1} 0;\n#X connect {3 * i + 1} 0 {3 * i + 2} 0;\n"
        for i, (name, port) in enumerate(zip(["declared", "other"], ports)))
        + "#X obj 0 0 loadbang;\n#X obj 0 0 print ready;\n#X connect 6 0 7 0;\n")
    with (tmp_path / "pd.log").open("w") as log:
        jack.start("pd", "-nogui", "-nosound", "-nomidi", "-noprefs", "-nrt", "-stderr", "ear.pd", stderr=log)
    printed = (tmp_path / "pd.log").read_text
    wait_until(lambda: "ready" in printed(), "Pure Data")
    write_score(tmp_path, f'oscsend synth "127.0.0.1" : {ports[0]} "/synth/note"\n'
                          "BPM 90\nNOTE C4 1\nNOTE D4 1 A\nsynth 60 0.5 soft\nlights up 3")
    jack.colla("perform", "score.asco", "--follow", "none", "--osc-out", f"127.0.0.1:{ports[1]}",
               "--duration", 1).finish()
    for line in ["declared: list synth note 60 0.5 soft", "other: list lights up 3",
                 "other: list colla event 2 1 90 A", "other: list colla tempo 90", "other: list colla position 1"]:
        wait_until(lambda: line in printed(), line)


def test_offline_runs_send_only_when_asked(tmp_path, udp):
    write_score(tmp_path, f'oscsend out "127.0.0.1" : {udp.getsockname()[1]} "/n"\nout (@rand_int(1000000))')
    assert run_command(tmp_path, "render", "score.asco").messages()[0]["osc"]["address"] == "/n"
    sent = run_command(tmp_path, "render", "score.asco", "--send", "--seed", 1).messages()[0]["args"]
    assert udp.recv(1000) == osc("/n", *sent)


def test_bundles_take_effect_at_their_samples(tmp_path, jack, udp):
    port = free_port()
    write_score(tmp_path, f'oscrecv fader {port} "/x" $x $y\nwhenever ($x) {{ got $x }}')
    live = jack.colla("perform", "score.asco", "--record", "night")
    wait_until(lambda: udp.sendto(osc("/x", 8, 0), ("127.0.0.1", port)) and live.records(to="got"), "the port")
    # A bundle that a busy machine has delivered after its time is sent again, further ahead.
    for attempt, lead_s in enumerate([0.5, 2, 8]):
        start_s = time.time() + lead_s
        udp.sendto(bundle(None, bundle(start_s + 0.1, osc("/x", 3, 0)), bundle(start_s, osc("/x", 1, 0)),
                          bundle(start_s + 0.01, osc("/x", 2, 0)), osc("/x", 9, 0)), ("127.0.0.1", port))
        wait_until(lambda: all(len(live.records(args=[n])) > attempt for n in (1, 2, 3, 9)), "the bundle")
        got = live.records(to="got")[-4:]
        if got[0]["args"] == [9]:
            break
    live.finish(interrupt=True)
    assert [record["args"] for record in got] == [[9], [1], [2], [3]]
    assert np.diff([round(record["time"] * 44100) for record in got[1:]]) == pytest.approx([441, 3969], abs=1)
    colla("replay", "night", "--verify", cwd=tmp_path)


def test_malformed_packets_and_floods_are_counted_and_disturb_nothing(tmp_path, jack, udp):
    address = ("127.0.0.1", free_port())
    write_score(tmp_path, "@dsp_def dsp::o := dsp::output(0)\n$$v := 0.5\npatch { := dsp::o($$v) }\n"
                          "whenever ($x == 7) { got $x }")
    live = jack.colla("perform", "score.asco", "--osc-in", address[1], "-o", "live.wav")
    good = osc("/colla/setvar", "x", 7)
    for packet in [b"", b"junk", good[:-4], good + b"x", bundle(None, good)[:-4], osc("/else/where"),
                   b"#bundle\0" + bytes(8) + b"\xff" * 4, osc("/colla/setvar", "x", float("nan"))]:
        udp.sendto(packet, address)
    flood = bundle(None, *[osc("/setvar", "x", 1)] * 2700)
    for _ in range(8):
        udp.sendto(flood, address)
        time.sleep(0.002)
    assert not live.records(to="got")
    wait_until(lambda: udp.sendto(good, address) and live.records(to="got"), "a command after the flood")
    live.finish(interrupt=True)
    assert "inputs dropped: 8 malformed or misaddressed, " in live.stderr and " 0 in a flood" not in live.stderr
    assert (read_sound(tmp_path / "live.wav")[:-6615] == 0.5).all()


def test_servers_bind_loopback_and_a_busy_port_is_an_error(tmp_path, jack, udp):
    write_score(tmp_path, LABELLED)
    busy = jack.colla("perform", "score.asco", "--osc-in", udp.getsockname()[1])
    busy.finish(status=1)
    assert "Address already in use" in busy.stderr
    ports = {"udp": free_port(), "tcp": free_port(socket.SOCK_STREAM)}
    live = jack.colla("perform", "score.asco", "--osc-in", ports["udp"], "--monitor", ports["tcp"])
    for protocol, port in ports.items():
        with open(f"/proc/net/{protocol}") as table:
            assert f"0100007F:{port:04X} 00000000:0000" in table.read()
    live.finish(interrupt=True)


def test_the_keys_and_the_status_line(tmp_path, jack):
    write_score(tmp_path, LABELLED)
    keys, terminal = pty.openpty()
    os.set_blocking(keys, False)
    live = jack.colla("perform", "score.asco", stdin=terminal, stderr=terminal, start_new_session=True,
                      preexec_fn=lambda: os.close(os.open(os.ttyname(0), os.O_RDWR)))

    def press(typed, shows):
        screen = bytearray()

        def shown():
            with contextlib.suppress(BlockingIOError):
                screen.extend(os.read(keys, 1 << 16))
            return shows.encode() in screen
        os.write(keys, typed.encode())
        wait_until(shown, shows)

    press("", "0/6 [] 60 BPM  conf 100%  in -120 dB  load ")
    press("n", "1/6 [A]")
    press("\033[C", "2/6 [B]")
    press("gF", "go to (label or bar 17): F")
    press("\033", "2/6 [B]")
    # Neither an arrow nor Ctrl-S disturbs the typing.
    press("gX\033[C\023\177\177E", "go to (label or bar 17): E")
    press("\nn", "5/6 [E]")
    press("pn", "5/6 [E]")
    press("m", "MUTED")
    press("l", "MUTED NOT LISTENING")
    press("q", "events heard")
    live.finish()
    os.close(keys)
    os.close(terminal)
    assert [record["args"][0] for record in live.records(to="reached")][:3] == ["A", "B", "E"]
