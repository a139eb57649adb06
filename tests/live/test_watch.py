"""--watch: what a reloaded score keeps of the run, and that the run still replays."""
import socket
import subprocess

import numpy as np
import pytest

from support.harness import read_sound, run_command
from support.jack import Jack, command, free_port, save, wait_until

LABELLED = "".join(f"NOTE {60 + i} 1 {label}\nreached {label}\n" for i, label in enumerate("ABCDEF"))


@pytest.fixture
def jack(tmp_path):
    with Jack(tmp_path) as server:
        yield server


def test_watch_reloads_at_the_same_place_and_keeps_a_good_score(tmp_path, jack):
    head = "@dsp_def dsp::o := dsp::output(0)\npatch { := dsp::o($$v) }\n$$v := 0.25\n"
    save(tmp_path, head + '@insert "notes.asco"')
    save(tmp_path, LABELLED, "notes.asco")
    live = jack.colla("perform", "score.asco", "--watch", "--record", "night", "-o", "live.wav", stdin=subprocess.PIPE)

    def step(reaches):
        command(live, "nextevent")
        live.wait_for("message", args=[reaches])

    step("A")
    save(tmp_path, LABELLED + "NOTE H 1", "notes.asco")
    wait_until(lambda: "the last good score plays on" in live.stderr, "the refusal")
    step("B")
    save(tmp_path, "NOTE C5 4\n$$v := 0.5\n" + LABELLED.replace("reached C", "reached new"), "notes.asco")
    swap = round(live.wait_for("reload")["time"] * 44100)
    wait_until(lambda: "reloaded" in live.stderr, "the end of the cross-fade")
    step("new")
    live.finish(interrupt=True)
    assert "notes.asco:13:6: error" in live.stderr
    assert [record["args"][0] for record in live.records(to="reached")] == ["A", "B", "new"]
    sound = read_sound(tmp_path / "live.wav")[:, 0]
    assert sound[swap - 1] == 0.25 and sound[swap + 2205] == 0.5 and np.abs(np.diff(sound)).max() < 0.001
    replayed = run_command(tmp_path, "replay", "night", "--verify")
    assert replayed.trace == live.records() and (replayed.sound[:, 0] == sound).all()


def test_a_reload_keeps_the_faders_and_the_tempo_and_its_loops_go_on(tmp_path, jack):
    score = """@dsp_def dsp::fader := dsp::gain()
        @dsp_def dsp::trim := dsp::gain()
        $moved := 1
        $edited := {edited}
        whenever ($button) {{ pressed }}
        patch {{ $$b := dsp::fader($$a, $moved)\n $$c := dsp::trim($$b, $edited) }}
        NOTE C4 1
            loop 50 ms {{ state{edited} $moved $edited $RT_TEMPO }}
        NOTE D4 1
        """
    save(tmp_path, score.format(edited=2))
    live = jack.colla("perform", "score.asco", "--watch", "--record", "night", stdin=subprocess.PIPE)
    command(live, "nextevent\nsetvar button 1\ntempo 75\nsetvar moved 0.25")
    live.wait_for("message", to="state2", args=[0.25, 2, 75])
    save(tmp_path, score.format(edited=3))
    assert live.wait_for("message", to="state3")["args"] == [0.25, 3, 75]
    save(tmp_path, score.format(edited=4))
    assert live.wait_for("message", to="state4")["args"] == [0.25, 4, 75]
    live.finish(interrupt=True)
    assert len(live.records("event")) == len(live.records(to="pressed")) == 1
    assert run_command(tmp_path, "replay", "night", "--verify").trace == live.records()


def test_a_score_that_plays_itself_goes_on_from_the_same_beat(tmp_path, jack):
    score = "NOTE C4 1000 long\nloop 1/20 { at $RNOW }\nNOTE D4 1"
    save(tmp_path, score)
    live = jack.colla("perform", "score.asco", "--watch", "--follow", "none")
    live.wait_for("message", to="at")
    save(tmp_path, "NOTE C5 500\n" + score.replace("at", "now"))
    beat = live.wait_for("message", to="now")["args"][0]
    live.finish(interrupt=True)
    assert 500 <= beat <= 500.11 + live.records(to="at")[-1]["args"][0]


def test_a_reload_opens_every_new_port(tmp_path, jack):
    busy, late = free_port(), free_port()
    save(tmp_path, "NOTE C4 1")
    live = jack.colla("perform", "score.asco", "--watch")
    save(tmp_path, "".join(f'oscrecv in{i} {busy} "/{i}" $y\n' for i in range(40))
         + f'oscrecv last {late} "/x" $x\nwhenever ($x) {{ got $x }}\nNOTE C4 1')
    live.wait_for("reload")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        wait_until(lambda: udp.sendto(b"/x\0\0,i\0\0\0\0\0\7", ("127.0.0.1", late)) and live.records(to="got"),
                   "the last port")
    live.finish(interrupt=True)
    assert live.records(to="got")[0]["args"] == [7]


@pytest.mark.parametrize("first_text", ["NOTE C4 1\n", "NOTE H 1\n"], ids=["loaded", "refused"])
def test_a_file_that_is_first_included_by_a_reload_is_not_overwritten(tmp_path, jack, first_text):
    head = 'whenever ($go) { _ := @savevalue("notes.inc", 1)\n tried }\n'
    save(tmp_path, head)
    save(tmp_path, first_text, "notes.inc")
    live = jack.colla("perform", "score.asco", "--watch", stdin=subprocess.PIPE)
    save(tmp_path, head + '@insert "notes.inc"')
    wait_until(lambda: "reloaded" in live.stderr or "plays on" in live.stderr, "the reload")
    command(live, "setvar go 1")
    live.wait_for("message", to="tried")
    live.finish(interrupt=True)
    assert (tmp_path / "notes.inc").read_text() == first_text
    assert "cannot write notes.inc: the run itself uses that file" in live.stderr
