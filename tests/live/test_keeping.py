"""What a live run writes is kept: through a burst, a reload, a failure and a kill."""
import json
import signal
import subprocess

import numpy as np
import pytest
import soundfile

from support.harness import COLLA, colla, read_sound, run_command, write_score
from support.jack import Jack, command, save, wait_until


@pytest.fixture
def jack(tmp_path):
    with Jack(tmp_path) as server:
        yield server


@pytest.mark.parametrize("count, words, gaps", [(60000, 1, False), (1500, 2000, True)])
def test_no_burst_of_messages_ends_a_recording(tmp_path, jack, count, words, gaps):
    write_score(tmp_path, f"""$words := ["a long word that fills the ring" | ({words})]
        EVENT 1
            forall $part in 100 {{ 1 ms forall $i in {count // 100} {{ burst $words }} }}
            2 ms antescofo::nextevent
        EVENT 1
            arrived
            antescofo::quit""")
    live = jack.colla("perform", "score.asco", "--record", "night", stdin=subprocess.PIPE)
    command(live, "nextevent")
    live.finish()
    assert "stopped" not in live.stderr and "disk" not in live.stderr
    lines = (tmp_path / "night/trace.jsonl").read_bytes().splitlines()
    left_out = sum(json.loads(line)["count"] for line in lines if line.startswith(b'{"type":"gap"'))
    assert (left_out > 0) == gaps == ("a replay gives them all" in live.stderr)
    assert any(b'"index":2' in line[:80] for line in lines)
    stderr = colla("replay", "night", "--verify", cwd=tmp_path).stderr
    assert "cut off" not in stderr and f"{count + 1} messages" in stderr


def test_a_file_that_has_not_changed_is_recorded_once(tmp_path, jack):
    score = """@dsp_def dsp::bell := dsp::sampler("bell.wav")
        patch {{ $$bell, $done := dsp::bell($go)\n := dsp::output[0]($$bell) }}
        loop 100 ms {{ $go := 1 }} ; version {}"""
    levels = [0.25, 0.25, 0.5, 0.25]
    soundfile.write(tmp_path / "bell.wav", np.full(50000, levels[0]), 44100)
    save(tmp_path, score.format(0))
    live = jack.colla("perform", "score.asco", "--watch", "--record", "night")
    for version, level in enumerate(levels[1:], 1):
        soundfile.write(tmp_path / "new.wav", np.full(50000, level), 44100)
        (tmp_path / "new.wav").rename(tmp_path / "bell.wav")
        save(tmp_path, score.format(version))
        wait_until(lambda: any(f"version {version}" in copy.read_text() for copy in tmp_path.glob("night/*/0-*.asco"))
                   and live.stderr.count("reloaded") >= version, "the reload")
    live.finish(interrupt=True)
    assert len(list(tmp_path.glob("night/score-*/*bell.wav"))) == 2
    (tmp_path / "night").rename(tmp_path / "moved")
    assert run_command(tmp_path, "replay", "moved", "--verify").trace == live.records()


TONE = "patch { := dsp::output[0]($$level) }\n$$level := 0.25\nloop 100 ms { tick }\n"


@pytest.mark.parametrize("ending", ["kill", "full disk", "quit"])
def test_only_a_run_that_ends_well_replaces_the_older_files(tmp_path, jack, ending):
    write_score(tmp_path, TONE)
    colla("render", "score.asco", "--duration", 0.1, "-o", "out.wav", "--trace", "t.jsonl", cwd=tmp_path)
    older = [(tmp_path / name).read_bytes() for name in ("out.wav", "t.jsonl")]
    write_score(tmp_path, "from a night that was killed", "out.unfinished.wav")
    limit = ["prlimit", "--fsize=300000"] * (ending == "full disk")
    with (tmp_path / "said").open("w") as said:
        process = jack.start(*limit, COLLA, "perform", "score.asco", "--device", "none", "-o", "out.wav",
                             "--trace", "t.jsonl", stderr=said)
    growing = tmp_path / "out.unfinished-2.wav"
    wait_until(lambda: growing.exists() and growing.stat().st_size >= 300000, "the sound to grow")
    assert growing.name in (tmp_path / "said").read_text()
    if ending == "full disk":
        wait_until(lambda: "playing on" in (tmp_path / "said").read_text(), "the warning")
    process.send_signal(signal.SIGKILL if ending == "kill" else signal.SIGINT)
    assert (process.wait(30) == 0) == (ending == "quit")
    assert [path.name for path in tmp_path.glob(".*")] == [] and growing.exists() == (ending != "quit")
    assert ((tmp_path / "out.wav").read_bytes() == older[0]) == (ending != "quit")
    assert ((tmp_path / "t.jsonl").read_bytes() == older[1]) == (ending != "quit")
    sound = read_sound(growing if growing.exists() else tmp_path / "out.wav")
    assert len(sound) > 44100 and (sound[:44100] == 0.25).all()


@pytest.mark.parametrize("option", ["-o", "--trace", "--record"])
def test_perform_replaces_no_file_of_another_kind(tmp_path, jack, option):
    write_score(tmp_path, TONE)
    soundfile.write(tmp_path / "take.wav", np.zeros(9), 44100, "FLOAT")
    for path in (tmp_path / "take.wav", write_score(tmp_path, "NOTE C4 1", "other.asco")):
        before = path.read_bytes()
        process = jack.start(COLLA, "perform", "score.asco", "--duration", 1, option, path.name, stderr=subprocess.PIPE)
        assert f"{path.name}: error: " in process.communicate(timeout=30)[1] and path.read_bytes() == before


def test_a_preset_that_the_score_saves_is_no_reason_to_reload(tmp_path, jack):
    score = '$n := @loadvalue("count")\nloop 0.3 {{ $n := $n + 1\n _ := @savevalue("count", $n)\n {} $n }}\nNOTE C4 1'
    save(tmp_path, "0", "count")
    save(tmp_path, score.format("first"))
    live = jack.colla("perform", "score.asco", "--watch", "--record", "night")
    live.wait_for("message", args=[4])
    assert live.records("reload") == []
    save(tmp_path, score.format("second"))
    wait_until(lambda: len(live.records(to="second")) > 2, "the reload")
    live.finish(interrupt=True)
    assert len(live.records("reload")) == 1 and live.records(to="second")[0]["args"][0] > 4
    assert run_command(tmp_path, "replay", "night", "--verify").trace == live.records()
