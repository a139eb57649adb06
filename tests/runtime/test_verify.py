"""replay --verify on a recording from another processor or version: what it lets pass, and what not."""
import json
import shutil

import pytest

from support.harness import colla, parse_trace, render, write_score

TONE = """@dsp_def dsp::tone := dsp::osc()
    @dsp_def dsp::fader := dsp::gain()
    @dsp_def dsp::out := dsp::output(0)
    $$level := 0.25
    patch { $$sine := dsp::tone(440)\n $$soft := dsp::fader($$sine, $$level)\n := dsp::out($$soft) }
    """
SCORE = "BPM 120\n" + TONE + "".join(f"NOTE {60 + i % 7} 1\ncue c{i} {1000 * i} 0.5\n" for i in range(20))
OTHER_PROCESSOR = {"processor": "Plan 9 mips"}


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("followed")
    render(folder, SCORE, "--performer", 2, "--rate", 8000, "--duration", 14, "--record", "night")
    return folder / "night"


def verify(folder, recording, origin=OTHER_PROCESSOR, edit=lambda trace: None, score=None, status=0):
    """Verifies a copy that claims another origin, after `edit` has changed its trace."""
    copy = shutil.copytree(recording, folder / "copy")
    settings = json.loads((copy / "recording.json").read_text()) | origin
    settings = {key: value for key, value in settings.items() if value is not None}
    (copy / "recording.json").write_text(json.dumps(settings))
    lines = (copy / "trace.jsonl").read_text().splitlines()
    trace = parse_trace("\n".join(lines))
    edit(trace)
    if trace != parse_trace("\n".join(lines)):
        (copy / "trace.jsonl").write_text("".join(json.dumps(record) + "\n" for record in trace))
    options = ["--score", write_score(folder, score, "new.asco")] if score else []
    return colla("replay", "copy", "--verify", *options, cwd=folder, status=status).stderr


def heard(trace):
    return [record for record in trace if record["type"] == "event"]


def cue(trace, name):
    return next(record for record in trace if record.get("args", [""])[0] == name)


def delay(count, shift_s):
    """An edit: the last `count` events were heard later."""
    def edit(trace):
        for record in heard(trace)[-count:]:
            record["time"] += shift_s
    return edit


def test_a_recording_names_its_version_and_processor(followed):
    settings = json.loads((followed / "recording.json").read_text())
    assert f"colla {settings['colla']}\n" == colla("--version").stdout and len(settings["processor"].split()) >= 2
    assert "recorded by" not in colla("replay", followed, "--verify").stderr


@pytest.mark.parametrize("origin", [OTHER_PROCESSOR, {"colla": "0.1.5"}])
def test_the_same_bits_from_elsewhere_are_said_to_be_so(tmp_path, followed, origin):
    stderr = verify(tmp_path, followed, origin)
    assert "recorded by Colla " in stderr and next(iter(origin.values())) in stderr
    assert stderr.endswith("verified: the trace and the sound are as recorded\n")


def last_bits(trace):
    heard(trace)[3]["bpm"] *= 1 + 1e-6
    cue(trace, "c4")["args"][2] += 1e-9


def test_last_bits_pass_only_from_elsewhere(tmp_path, followed):
    louder = SCORE.replace("0.25", "0.2500001")
    stderr = verify(tmp_path, followed, edit=last_bits, score=louder)
    assert "times within 1 ms" in stderr and stderr.endswith("its levels agree within 0.5 dB\n")
    stderr = verify(tmp_path / "here", followed, {}, last_bits, status=1)
    assert "the trace first differs here" in stderr and "recorded by" not in stderr


@pytest.mark.parametrize("old, new, says", [
    ("c7 7000", "c7 7001", "it must have the same records"), ("c7 7000 0.5", "c7 7000 0.501", "same records"),
    ("cue c7", "2 ms cue c7", "same records"), ("cue c19 19000 0.5", "", "replayed: nothing more"),
    ("0.25", "0.27", "output 0 is 0.7 dB louder than it was"), ("cue c7", "$$level := 0\ncue c7", "dB softer")])
def test_while_the_follower_agrees_nothing_else_may_change(tmp_path, followed, old, new, says):
    assert says in verify(tmp_path, followed, score=SCORE.replace(old, new), status=1)


def test_a_follower_that_decides_a_little_otherwise_passes_and_is_described(tmp_path, followed):
    def edit(trace):
        delay(99, 0.04)(trace)
        delay(2, 0.3)(trace)
        cue(trace, "c5")["args"][2] = 0.7
        trace.insert(9, dict(cue(trace, "c2")))

    stderr = verify(tmp_path, followed, {"colla": "0.1.5"}, edit, SCORE.replace("cue c7", "$$level := 0.3\ncue c7"))
    assert "the follower does not decide quite as it did" in stderr and "verified within tolerances" in stderr
    assert "20 events come in the same order, moved by 40 ms at the median and 340 ms at most; 2 by over 100" in stderr
    assert "each of 21 messages comes again within 1 s; 1 have other numbers" in stderr
    assert "within 3 dB, give or take 1 s" in stderr


@pytest.mark.parametrize("edit, old, new, says", [
    (delay(3, 0.11), "", "", "3 by over 100 ms, and 0 heard in only one of the runs (together 2 may be)"),
    (delay(1, 1.1), "", "", "error: event 20 has moved from"),
    (lambda trace: [record.update(type="missed", onset=0) for record in heard(trace)[:3]], "", "", "3 heard in only"),
    (lambda trace: heard(trace)[0].update(index=9), "", "", "event 9 was next, and now it is 1"),
    (lambda trace: trace.remove(heard(trace)[-1]), "", "", "is reached only in the replay"),
    (delay(99, 0.01), "cue c7", "cue other", "has no counterpart within 1 s in the replay"),
    (delay(99, 0.01), "cue c7", "extra\ncue c7", "the replay's `extra` at"),
    (delay(99, 0.01), "cue c7", "$$level := 0.05\ncue c7", "softer than it was, and 3 dB is the limit")])
def test_a_follower_that_decides_otherwise_excuses_only_so_much(tmp_path, followed, edit, old, new, says):
    assert says in verify(tmp_path, followed, edit=edit, score=SCORE.replace(old, new), status=1)


def test_with_no_follower_no_event_may_move(tmp_path):
    render(tmp_path, SCORE, "--rate", 8000, "--duration", 3, "--record", "night")
    assert "same records" in verify(tmp_path, tmp_path / "night", edit=delay(1, 0.008), status=1)


def test_a_recording_with_only_checksums_says_that_its_sound_is_not_verified(tmp_path, followed):
    stderr = verify(tmp_path, followed, {"colla": "0.1.0", "processor": None}, score=SCORE.replace("0.25", "0.26"))
    assert "the trace is as recorded" in stderr and "the sound is NOT verified: its bits differ from 0.000 s" in stderr


def test_levels_that_are_missing_are_an_error(tmp_path, followed):
    damaged = shutil.copytree(followed, tmp_path / "damaged")
    (damaged / "levels.f32").write_bytes(bytes(8))
    assert "levels.f32: error: cannot read: it is shorter" in verify(tmp_path, damaged, status=1)
