"""OSC as other programs really send it, and hosts that are slow to be found."""
import socket
import struct
import subprocess

import pytest

from support.harness import write_score
from support.jack import Stage, compiled, free_port, wait_until
from support.osc import bundle, osc, padded


@pytest.fixture
def stage(tmp_path):
    with Stage(tmp_path) as empty:
        empty.environment["LD_PRELOAD"] = str(compiled("fake_resolver", "-shared", "-fPIC"))
        empty.environment["ASAN_OPTIONS"] = "verify_asan_link_order=0"
        yield empty


@pytest.fixture
def udp():
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(30)
        yield opened


def perform(stage, score, *options):
    return stage.colla("perform", write_score(stage.folder, score), "--device", "none", *options, stdin=subprocess.PIPE)


def receive(stage, udp, addresses, *packets):
    port = free_port()
    receivers = "".join(f'oscrecv in{i} {port} "{address}" $v{i}\nwhenever ($v{i}) {{ got "{address}" $v{i} }}\n'
                        for i, address in enumerate(["/ping", *addresses]))
    live = perform(stage, receivers + "EVENT 1\n" * 9, "--osc-in", port)
    wait_until(lambda: udp.sendto(osc("/ping", 1), ("127.0.0.1", port)) and live.records(to="got"), "the port")
    for packet in (*packets, osc("/colla/quit")):
        udp.sendto(packet, ("127.0.0.1", port))
    live.finish()
    return live, [record["args"] for record in live.records(to="got") if record["args"][0] != "/ping"]


def test_an_odd_message_costs_only_itself(stage, udp):
    number = struct.pack(">i", 7)
    live, got = receive(stage, udp, ["/v"], bundle(
        None, osc("/v", float("nan")), padded("/v") + padded(",X") + number, padded("/v") + number, b"bad!",
        padded("/colla/nextevent"), padded("/v") + padded(",[ii]") + 2 * number,
        padded("/v") + padded(",rbNi") + bytes(4) + struct.pack(">i", 5) + bytes(8) + number))
    assert got == [["/v", 7, 7], ["/v", 7]] and len(live.records("event")) == 1
    assert "inputs dropped: 4 malformed" in live.stderr


def test_a_button_acts_as_it_is_pressed_and_not_as_it_is_let_go(stage, udp):
    live, _ = receive(stage, udp, [], *[osc("/colla/nextevent", value) for value in (1, 0, 1.0, 0.0)],
                      osc("/colla/stop", 0), osc("/colla/quit", 0), osc("/colla/gotobeat", 0), osc("/colla/nextevent"))
    assert [event["index"] for event in live.records("event")] == [1, 2, 1]


def test_a_pattern_reaches_every_address_that_it_matches(stage, udp):
    addresses = ["/fader/1", "/fader/2", "/fader/10", "/fader/1/touch", "/knob/1"]
    matches = {"/fader/*": [0, 1, 2], "/fader/?": [0, 1], "/*/1": [0, 4], "/fader/[2-9]": [1], "/fader/[!2]": [0],
               "/{knob,fader}/1": [0, 4], "/fader/1{,0}": [0, 2], "/f*r/*/t*": [3], "/*": [], "/fader/[1": [],
               "/fader?1": [], "/" + "*" * 200 + "x": []}
    _, got = receive(stage, udp, addresses, *[osc(pattern, pattern) for pattern in matches])
    assert got == [[addresses[i], pattern] for pattern, found in matches.items() for i in found]


def senders(udp, *hosts):
    return "".join(f'oscsend {host} "{host}" : {udp.getsockname()[1]} "/{host}"\n' for host in hosts)


def test_no_cue_is_lost_to_a_slow_name_server_and_none_waits_for_another_host(stage, udp):
    live = perform(stage, senders(udp, "mute", "slow", "flaky") + "mute 1\nslow 1\nflaky 1\nslow 2\nflaky 2")
    got = [udp.recv(100) for _ in range(4)]
    for host in ("/slow", "/flaky"):
        assert [packet for packet in got if packet.startswith(host.encode())] == [osc(host, 1), osc(host, 2)]
    live.finish(interrupt=True)
    assert live.stderr.count("warning: cannot") == live.stderr.count("cannot send OSC to mute:") == 1


def test_a_host_is_looked_up_before_its_first_cue_and_until_it_is_found(tmp_path, stage, udp):
    live = perform(stage, "EVENT 1\n" + senders(udp, "late") + "late 1")
    live.wait_to_say("warning: cannot find the host late")
    (tmp_path / "booted").touch()
    live.wait_to_say("the host late is found")
    live.command("nextevent")
    assert udp.recv(100) == osc("/late", 1)
    live.finish(interrupt=True)


def test_osc_out_outlasts_a_passing_failure_and_refuses_an_unknown_host(stage, udp):
    live = perform(stage, "go", "--osc-out", f"flaky:{udp.getsockname()[1]}")
    assert udp.recv(100) == osc("/go")
    live.finish(interrupt=True)
    live = perform(stage, "go", "--osc-out", "nobody:9")
    live.finish(status=1)
    assert live.stderr == "colla: error: --osc-out: cannot find the host nobody\n"


def test_a_broadcast_address_works(stage):
    """That of loopback, which reaches no other machine."""
    with socket.socket(type=socket.SOCK_DGRAM) as everyone:
        everyone.bind(("127.255.255.255", 0))
        everyone.settimeout(30)
        live = perform(stage, f'oscsend all "127.255.255.255" : {everyone.getsockname()[1]} "/go"\nall')
        assert everyone.recv(100) == osc("/go")
    live.finish(interrupt=True)
