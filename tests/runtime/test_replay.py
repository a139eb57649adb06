"""Recordings: what they hold, and that they replay bit for bit."""
import json
import shutil

import numpy as np
import pytest
import soundfile

from support.harness import ROOT, colla, read_sound, rehearse, render, run_command, write_score
from support.pieces import NOTES, SCORE, write_take
from support.takes import write_midi, write_sound


@pytest.fixture
def recorded(tmp_path):
    run = rehearse(tmp_path, SCORE, write_take(tmp_path), "--record", "night", "--seed", 9)
    return run.trace, run.sound


@pytest.mark.parametrize("source", ["sound", "midi", "nothing", "performer"])
def test_a_recording_is_self_contained_and_replays_exactly(tmp_path, source):
    piece = tmp_path / "piece"
    (piece / "parts").mkdir(parents=True)
    write_score(piece / "parts", SCORE, "notes.asco")
    write_sound(piece / "bell.wav", np.linspace(0.5, 0, 4000))
    (piece / "data.txt").write_text("from a file")
    score = """@dsp_def dsp::bell := dsp::sampler("bell.wav")
        @dsp_def dsp::right := dsp::output(1)
        patch { $$bell, $done := dsp::bell($go)\n := dsp::right($$bell) }
        @insert "parts/notes.asco"
        $go := 1
        data (@read_file("data.txt"))"""
    options = ["--record", tmp_path / "night", "--seed", 7, "--from", 1]
    if source in ("sound", "midi"):
        take = write_take(piece) if source == "sound" else write_midi(piece / "take.mid", NOTES[1:])
        first = rehearse(piece, score, take, *options)
    else:
        first = render(piece, score, *options, *["--performer", 1] * (source == "performer"))
    sound = first.sound
    shutil.rmtree(piece)
    (tmp_path / "night").rename(tmp_path / "moved")
    again = run_command(tmp_path, "replay", "moved", "--verify", "--block", 77)
    assert again.trace == first.trace and again.messages("data")[0]["args"] == ["from a file"]
    assert sound[:, 1].any() and (again.sound == sound).all()


def test_the_input_sound_is_a_take(tmp_path, recorded):
    take = read_sound(tmp_path / "take.wav")
    assert (read_sound(tmp_path / "night/input.au")[:len(take)] == take).all()
    assert rehearse(tmp_path, SCORE, tmp_path / "night/input.au", "--seed", 9).trace == recorded[0]


def test_a_recording_is_never_overwritten(tmp_path, recorded):
    assert "never overwrites" in colla("render", "score.asco", "--record", "night", cwd=tmp_path, status=1).stderr
    assert "an input" in colla("replay", "night", "-o", "night/input.au", cwd=tmp_path, status=1).stderr
    colla("replay", "night", "--verify", cwd=tmp_path)


def test_a_new_score_hears_the_old_performance(tmp_path, recorded):
    write_score(tmp_path, SCORE + "print new", "new.asco")
    run = run_command(tmp_path, "replay", "night", "--score", "new.asco")
    assert run.events == [record for record in recorded[0] if record["type"] == "event"]
    assert run.messages("print")[-1] == {"type": "message", "time": run.events[-1]["time"],
                                         "to": "print", "args": ["new"]}


def test_verify_says_where_the_sound_first_differs(tmp_path, recorded):
    write_score(tmp_path, SCORE.replace("G4 1 middle", "G4 1 middle\n$ring := 500"), "new.asco")
    stderr = colla("replay", "night", "--verify", "--score", "new.asco", cwd=tmp_path, status=1).stderr
    changed = next(record["time"] for record in recorded[0] if record.get("index") == 3) * 44100 + 1
    span_s = [(changed // 1024 + side) * 1024 / 44100 for side in (0, 1)]
    assert f"the sound first differs between {span_s[0]:.3f} s and {span_s[1]:.3f} s" in stderr
    assert "trace" not in stderr


@pytest.mark.parametrize("old, new", [("print $ring", "print 0"), ("[4 #]", "[3 #]"), ("last", "last\nmore")])
def test_verify_says_where_the_trace_first_differs(tmp_path, recorded, old, new):
    write_score(tmp_path, SCORE.replace(old, new), "new.asco")
    changed = run_command(tmp_path, "replay", "night", "--score", "new.asco").trace
    line = next(i for i, pair in enumerate(zip(changed + [None], recorded[0] + [None]), 1) if pair[0] != pair[1])
    stderr = colla("replay", "night", "--verify", "--score", "new.asco", cwd=tmp_path, status=1).stderr
    assert f"night/trace.jsonl:{line}:1: error: the trace first differs here" in stderr


@pytest.mark.parametrize("name", ["inputs.log", "input.au"])
def test_a_recording_that_was_cut_off_replays_what_it_has(tmp_path, recorded, name):
    path = tmp_path / "night" / name
    path.write_bytes(path.read_bytes()[:path.stat().st_size // 2 + 1])
    run = run_command(tmp_path, "replay", "night", "--verify")
    assert "cut off" in run.stderr and len(run.sound) == pytest.approx(len(recorded[1]) / 2, abs=3000)
    assert (run.sound == recorded[1][:len(run.sound)]).all()


@pytest.mark.parametrize("name, change, says", [
    ("recording.json", {"format": 2}, "needs a newer Colla"), ("recording.json", {"outputs": 1e9}, '"outputs" is'),
    ("recording.json", {"rate": 1}, '"rate" is'), ("recording.json", {"seed": 9}, '"seed" is'),
    ("score-0/0-score.asco", None, "0-score.asco: error: cannot read the recording's copy of score.asco"),
    ("recording.json", None, "not a recording"),
    ("score-0.json", {"files": {"score.asco": "../../score.asco"}}, "outside the recording"),
    ("score-0.json", {"files": {}}, "no copy"), ("inputs.log", None, "cannot read")])
def test_a_damaged_recording_is_refused(tmp_path, recorded, name, change, says):
    path = tmp_path / "night" / name
    if change:
        path.write_text(json.dumps(json.loads(path.read_text()) | change))
    else:
        path.unlink()
    assert says in colla("replay", "night", cwd=tmp_path, status=1).stderr


def test_an_input_that_an_editor_has_saved_again_is_refused(tmp_path, recorded):
    path = tmp_path / "night/input.au"
    soundfile.write(path, read_sound(path), 44100, "PCM_16")
    assert "input.au: error: this is not the sound" in colla("replay", "night", cwd=tmp_path, status=1).stderr


def test_a_recording_whose_texts_went_through_windows_still_verifies(tmp_path, recorded):
    for path in [*tmp_path.glob("night/*.json*"), tmp_path / "night/score-0/0-score.asco"]:
        path.write_bytes(("\ufeff" + path.read_text() + "\n").replace("\n", "\r\n").encode())
    assert "are as recorded" in colla("replay", "night", "--verify", cwd=tmp_path).stderr


def test_a_replay_may_run_on_past_what_it_verifies(tmp_path):
    render(tmp_path, "loop 1 s { tick }", "--duration", 1.5, "--record", "night")
    run = run_command(tmp_path, "replay", "night", "--verify", "--duration", 3.5)
    assert [record["time"] for record in run.trace] == [0, 1, 2, 3]


def test_a_replay_runs_no_command_and_writes_no_file(tmp_path):
    render(tmp_path, '_ := @system("touch ran")\n_ := @savevalue("kept", 1)', "--allow-system", "--record", "night")
    for name in ("ran", "kept"):
        (tmp_path / name).unlink()
    colla("replay", "night", "--verify", cwd=tmp_path)
    assert not (tmp_path / "ran").exists() and not (tmp_path / "kept").exists()


def test_a_recording_of_format_1_still_opens(tmp_path):
    """Never make this recording again: it stands for those that users have stored."""
    folder = ROOT / "tests/runtime/recording-1"
    run = run_command(tmp_path, "replay", folder, "--verify")
    stored = [json.loads(line) for line in (folder / "trace.jsonl").read_text().splitlines()]
    assert [(record["type"], record.get("index"), record.get("args")) for record in run.trace] == [
        (record["type"], record.get("index"), record.get("args")) for record in stored]
    assert [record["time"] for record in run.trace] == [record["time"] for record in stored]
    played = read_sound(folder / "input.au")[:, 0]
    assert "recorded by Colla 0.1.0 on a processor that it did not name" in run.stderr and "verified" in run.stderr
    assert played.any() and run.sound[:-1200, 0] == pytest.approx(played[:-1200] * 0.5, abs=1e-7)
