"""What a live run writes is kept: through a burst, a reload, a failure and a kill."""
import json
import subprocess

import numpy as np
import pytest
import soundfile

from support.harness import colla, run_command, write_score
from support.jack import Jack, wait_until


@pytest.fixture
def jack(tmp_path):
    with Jack(tmp_path) as server:
        yield server


def save(folder, text, name="score.asco"):
    write_score(folder, text, "saving").rename(folder / name)


def command(live, line):
    print(line, file=live.process.stdin, flush=True)


@pytest.mark.parametrize("count, words, gaps", [(60000, 1, False), (3000, 2000, True)])
def test_no_burst_of_messages_ends_a_recording(tmp_path, jack, count, words, gaps):
    write_score(tmp_path, f"""$words := ["a long word that fills the ring" | ({words})]
        NOTE C4 {count // 100}
            loop 1/100 {{ burst $words }} during [{count} #]
        NOTE D4 1 far
            arrived""")
    live = jack.colla("perform", "score.asco", "--record", "night", stdin=subprocess.PIPE)
    command(live, "scrubtolabel far\nnextevent\nquit")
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
