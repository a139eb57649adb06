"""Seeks, which another thread prepares, and going on after a crash."""
import json
import os
import signal
import socket
import subprocess
import urllib.request

import pytest

from support.harness import COLLA, SANITIZED, colla, write_score
from support.jack import Stage, free_port, wait_until
from support.osc import osc
from support.pieces import STEADY
from support.takes import Note, write_midi

LABELLED = "".join(f"NOTE {60 + i} 1 {label}\n$count += 1\nreached {label} $count\n"
                   for i, label in enumerate("ABCDEF"))


@pytest.fixture
def stage(tmp_path):
    with Stage(tmp_path) as empty:
        yield empty


def perform(stage, *options, **process_options):
    return stage.colla("perform", "score.asco", "--device", "none", *options, stdin=subprocess.PIPE, **process_options)


def test_a_seek_from_any_source_is_handed_over_and_replays(tmp_path, stage):
    write_score(tmp_path, STEADY + '$count := 0\nwhenever ($again) { antescofo::startfromlabel "B" }\n' + LABELLED)
    osc_port, page_port = free_port(), free_port(socket.SOCK_STREAM)
    live = perform(stage, "--record", "night", "--osc-in", osc_port, "--monitor", page_port)
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        seeks = {"E": lambda: live.command("startfromlabel E"),
                 "C": lambda: udp.sendto(osc("/colla/startfromlabel", "C"), ("127.0.0.1", osc_port)),
                 "F": lambda: urllib.request.urlopen(urllib.request.Request(
                     f"http://127.0.0.1:{page_port}/command", json.dumps(["startfromlabel", "F"]).encode(),
                     {"Content-Type": "application/json"})).close(),
                 "B": lambda: live.command("setvar again 1")}
        for turn, (label, seek) in enumerate(seeks.items(), 1):
            seek()
            wait_until(lambda: len(live.records("seek")) == turn, "the seek")
            live.command("nextevent")
            live.wait_for("message", args=[label, "ABCDEF".index(label) + 1])
    live.finish_and_replay()
    # With another score, the replay makes its seeks at once.
    assert "4 events" in colla("replay", "night", "--score", "score.asco", cwd=tmp_path).stderr


def test_a_long_seek_leaves_the_audio_thread_free_and_inputs_keep_their_order(tmp_path, stage):
    """A desktop kills a real-time thread that computes for 200 ms."""
    loops = "".join(f"loop 10 ms {{ $lfo{i} := @sin($NOW)\n synth{i} $lfo{i} }}\n" for i in range(16))
    write_score(tmp_path, loops + "NOTE C4 1\n" * (300 if SANITIZED else 2400) + "NOTE E4 1 coda\nreached\nNOTE F4 1")
    live = perform(stage, "--record", "night", preexec_fn=lambda: subprocess.run(
        ["prlimit", "--rttime=200000", "--pid", str(os.getpid())], check=True))
    live.command("startfromlabel coda\nnextevent\nquit")
    live.finish()
    kinds = [record.get("to", record["type"]) for record in live.records() if "synth" not in record.get("to", "")]
    assert kinds == ["seek", "event", "reached"]
    ready_s = live.records("seek")[0]["time"]
    asked_s = max(record["time"] for record in live.records(to="synth0") if record["time"] < ready_s)
    assert ready_s > asked_s + 0.02, "no cycle ran during the seek"
    colla("replay", "night", "--verify", "--block", 37, cwd=tmp_path)


def test_a_signal_waits_for_no_queue_of_seeks(tmp_path, stage):
    write_score(tmp_path, "$count := 0\n" + LABELLED)
    live = perform(stage, "--record", "night")
    live.command("startfromlabel C\n" * 2000)
    live.wait_for("seek")
    live.finish_and_replay()
    assert len(live.records("seek")) < 2000


def test_a_scrub_sends_all_its_messages_before_anything_later(tmp_path, stage):
    write_score(tmp_path, "NOTE C4 100\n$n := 0\nloop 1/100 { $n += 1\n light $n } during [5000 #]\n"
                "NOTE D4 1 far\nlight 0")
    live = perform(stage, "--record", "night")
    live.command("scrubtolabel far\nnextevent")
    live.wait_for("message", args=[0])
    live.finish_and_replay()
    assert [record["args"][0] for record in live.records(to="light")] == [*range(1, 5001), 0]
    assert len({record["time"] for record in live.records(to="light")}) > 5


def test_seeks_and_reloads_may_come_on_top_of_each_other(tmp_path, stage):
    score = STEADY + "$count := 0\n" + LABELLED
    write_score(tmp_path, score)
    live = perform(stage, "--record", "night", "--watch")
    for version in range(1, 4):
        write_score(tmp_path, score.replace("reached", f"version{version}"), "saving").rename(tmp_path / "score.asco")
        wait_until(lambda: live.command("startfromlabel C\nplayfrombeat 1.5")
                   or len(live.records("reload")) == version, "the reload")
    live.command("startfromlabel E\nnextevent")
    live.wait_for("message", to="version3", args=["E", 5])
    live.finish_and_replay()


def test_a_player_who_goes_back_is_followed_through_a_seek(tmp_path, stage):
    keys = [60, 67, 62, 69, 64, 71, 65, 72, 74, 76]
    write_score(tmp_path, "BPM 300\n$n := 0\n" + "".join(f"NOTE {key} 1\n$n += 1\nn $n\n" for key in keys))
    write_midi(tmp_path / "take.mid", [Note(0.2 + 0.2 * i + 1.5 * (i > 7), 0.15, key)
                                       for i, key in enumerate(keys[:8] + keys)])
    live = stage.colla("rehearse", "score.asco", "take.mid", "--play", "--device", "none", "--restarts",
                       "--record", "night")
    live.finish()
    assert len(live.records("seek")) == 1 and live.records(to="n")[-1]["args"] == [10]
    colla("replay", "night", "--verify", cwd=tmp_path)


def test_the_measured_latency_brings_timed_actions_forward_through_seeks_and_reloads(tmp_path, stage):
    score = "EVENT 1\nEVENT 1 B\nat_once\n1/4 timed\n"
    write_score(tmp_path, score)
    live = perform(stage, "--latency", 25, "--watch", "--record", "night")
    for turn in (1, 2):
        live.command("startfromlabel B\nnextevent")
        wait_until(lambda: len(live.records(to="timed")) == turn, "the action")
        write_score(tmp_path, score + ";" * turn)
        live.wait_to_say("reloaded", turn)
    live.finish_and_replay()
    for event, at_once, timed in zip(live.records("event"), live.records(to="at_once"), live.records(to="timed")):
        assert (at_once["time"], timed["time"]) == pytest.approx((event["time"], event["time"] + 0.225), abs=3e-5)


DESK = STEADY + """$count := 0
$steps := 1
if ($encore) { $count := 100 }
whenever ($button) { pressed }
whenever ($CC7) { $level := $CC7 / 100. }
whenever ($ask) { state $level $steps $RT_TEMPO }
"""


def state_of(stage):
    return b"".join(path.read_bytes() for path in (stage.folder / "state/colla").glob("resume-????????????????"))


def test_after_a_crash_it_goes_on_at_the_last_event_with_the_desk_s_levels(tmp_path, stage):
    write_score(tmp_path, DESK + LABELLED)
    live = perform(stage, "--record", "night")
    live.command("nextevent\nnextevent\nnextevent\ntempo 75\nsetvar CC7 25\n"
                 "setvar button 1\nsetvar encore 1\nmute\nsetvar steps 3")
    wait_until(lambda: b"$steps" in state_of(stage), "the disk")
    live.process.kill()
    live.finish(status=-signal.SIGKILL)
    write_score(tmp_path, DESK + "NOTE C5 7\n" + LABELLED)
    live = perform(stage, "--record", "night", "--resume")
    assert "resuming at event 5, 0 beats after D; MUTED" in live.stderr and "writing to night-2" in live.stderr
    live.command("setvar ask 1\nnextevent")
    assert live.wait_for("message", to="reached")["args"] == ["D", 104]
    live.finish(interrupt=True)
    assert json.dumps(live.records(to="state")[0]["args"]) == "[0.25, 3, 75.0]" and not live.records(to="pressed")
    assert "peak -6" not in colla("replay", "night-2", "--verify", cwd=tmp_path).stderr


def test_a_score_that_plays_itself_goes_on_from_its_last_event(tmp_path, stage):
    write_score(tmp_path, "NOTE C4 0.1\nNOTE D4 0.1\nNOTE E4 1000\nNOTE F4 1")
    for options in (["--follow", "none"], ["--follow", "none", "--resume"]):
        live = perform(stage, *options)
        live.wait_for("event", index=3)
        live.finish(interrupt=True)
    assert [event["index"] for event in live.records("event")] == [3]


def test_with_nothing_to_go_on_from_it_says_so(tmp_path, stage):
    def refusal():
        live = perform(stage, "--resume")
        live.finish(status=1)
        return live.stderr

    write_score(tmp_path, "$count := 0\n" + LABELLED)
    assert "no performance of this score has left its place" in refusal()
    stage.start(COLLA, "perform", "score.asco", "--device", "none", "--from", "C", "--duration", 0.1).wait(60)
    write_score(tmp_path, "NOTE C4 1")
    assert "after the label C, which the score has lost" in refusal()
    (state,) = (tmp_path / "state/colla").iterdir()
    whole = state.read_bytes()
    for damaged in (b"", whole[:-1], bytes(len(whole)), whole.replace(b"resume 1", b"resume 9")):
        state.write_bytes(damaged)
        assert "is damaged; give the place with --from" in refusal()
    assert "leave one out" in colla("perform", "score.asco", "--resume", "--from", "A", status=2).stderr
