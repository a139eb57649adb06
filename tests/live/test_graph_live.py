"""Cameras and --adaptive in real time, on a JACK server with no sound card."""
import re
import shutil
import subprocess

import pytest

import support.jack
from audio.sound import score_of
from support.harness import COLLA, ROOT, colla, write_score
from support.jack import Jack

GESTURE = ROOT / "scores/gesture"


def test_a_live_run_with_a_video_replays_bit_for_bit(tmp_path):
    shutil.copy(GESTURE / "gesture.avi", tmp_path)
    write_score(tmp_path, (GESTURE / "gesture.asco").read_text().replace('("gesture.avi")', "(0)"))
    with Jack(tmp_path) as jack:
        live = jack.colla("perform", "score.asco", "--follow", "none", "--camera",
                          "gesture.avi", "--duration", 2, "--record", "kept")
        live.finish()
    analysed, dropped = map(int, re.search(
        r"(\d+) frames analysed, (\d+) dropped", live.stderr).groups())
    assert analysed > 0 and analysed + dropped <= 51
    (tmp_path / "gesture.avi").unlink()
    assert "peak -" in colla("replay", "kept", "--verify", cwd=tmp_path).stderr


def test_an_unplugged_camera_gives_a_warning_and_is_found_again(tmp_path, monkeypatch):
    (tmp_path / "modules").mkdir()
    subprocess.run(["cc", "-shared", "-fPIC", "-I", ROOT, ROOT / "tests/live/fake_camera.c", "-o",
                    tmp_path / "modules/colla-video.so"], check=True)
    write_score(tmp_path, score_of(
        "eye = camera(3); hand = speedtracking(); tone = osc()",
        "$$v := dsp::eye(); $speed := dsp::hand($$v); $$y := dsp::tone(440)",
        "$was := false\nwhenever (($speed > 0) != $was) { $was := $speed > 0\nprint $speed }"))
    with Jack(tmp_path) as jack:
        monkeypatch.setattr(support.jack, "COLLA", shutil.copy(COLLA, tmp_path))
        live = jack.colla("perform", "score.asco", "--follow", "none", "--record", "kept")
        support.jack.wait_until(lambda: len(live.records("message")) >= 3, "the camera's return")
        live.finish(interrupt=True)
    assert [record["args"][0] for record in live.records("message")] == pytest.approx([0.5, 0, 0.5])
    (warning,) = live.records("warning")
    assert "dsp::eye has stopped giving pictures" in warning["text"]
    assert "analysed, 1 dropped" in live.stderr
    colla("replay", "kept", "--verify", cwd=tmp_path)


def test_switches_under_overload_are_traced_and_replayed(tmp_path):
    # Twice as many nodes as the optimiser says that one core can run.
    def score(count):
        return score_of(
            ";".join(["o = osc()", *(f"n{i} = chorus(16)" for i in range(count))]),
            ";".join(
                ["$$s0 := dsp::o(110)", *
                 (f"$$s{i + 1} := dsp::n{i}($$s{i}, mix = 0.001)" for i in range(count))]),
            outputs=f"s{count}")

    report = colla("optimize", write_score(tmp_path, score(4)), "--duration", 0.2, "--quality", 1)
    count = round(2 * 4 * 100 / float(re.search(r"take ([\d.]+)% of one core", report.stdout)[1]))
    write_score(tmp_path, score(count))
    with Jack(tmp_path) as jack:
        live = jack.colla("perform", "score.asco", "--follow", "none",
                          "--adaptive", "--duration", 1.5, "--record", "kept")
        live.finish()
    version, quality, load, _ = live.records("quality")[0]["args"]
    assert version > 0 and 0 < quality <= 1 and load > 0.85
    colla("replay", "kept", "--verify", "--block", 37, cwd=tmp_path)
