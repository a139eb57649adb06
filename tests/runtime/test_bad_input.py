"""Wrong usage, bad files and a score that asks for too much: a clear message, and nothing lost."""
import os
import resource
import subprocess

import pytest

from support.harness import COLLA, ROOT, SANITIZED, colla, parse_trace, render, write_score
from support.pieces import NOTES, SCORE, write_take
from support.takes import write_midi


RENDERED = (ROOT / "tests/runtime/outputs-0.1/out.wav").read_bytes()


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refused(folder, *arguments):
    """Returns the one error, having checked that no file changed."""
    (folder / "out.wav").write_bytes(RENDERED)
    before = snapshot(folder)
    stderr = colla(*arguments, status=1, cwd=folder).stderr
    assert snapshot(folder) == before
    assert stderr.count("error:") == 1 and "error:" in stderr.splitlines()[0], stderr
    return stderr


def refused_take(folder, name):
    write_score(folder, SCORE)
    stderr = refused(folder, "rehearse", "score.asco", name, "-o", "out.wav", "--trace", "t.jsonl")
    assert stderr.startswith(f"{name}: error: ") and len(stderr.splitlines()) == 1
    return stderr


@pytest.mark.parametrize("content, cause", [
    (None, "No such file"), (b"", "empty"), (b"NOTE C4 1\n" * 50, "not a WAV"),
    (bytes(range(256)) * 99, "not a WAV"), (b"RIFF\0\0\0\0WAVE", "truncated or damaged")],
    ids=["missing", "empty", "text", "bytes", "header"])
def test_a_take_that_is_no_take(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "take.wav").write_bytes(content)
    assert cause in refused_take(tmp_path, "take.wav")


@pytest.mark.parametrize("share", [0.02, 0.6])
@pytest.mark.parametrize("suffix", ["wav", "aiff", "flac", "mp3", "w64", "caf", "rf64", "mid"])
def test_a_truncated_take(tmp_path, suffix, share):
    name = f"take.{suffix}"
    take = write_midi(tmp_path / name, NOTES * 5) if suffix == "mid" else write_take(tmp_path, name)
    take.write_bytes(take.read_bytes()[:round(take.stat().st_size * share)])
    assert "truncated" in refused_take(tmp_path, name)


def test_a_wav_written_to_a_pipe_is_not_truncated(tmp_path):
    take = write_take(tmp_path)
    content = take.read_bytes()
    size_at = content.index(b"data") + 4
    take.write_bytes(b"RIFF\xff\xff\xff\xff" + content[8:size_at] + b"\xff" * 4 + content[size_at + 4:])
    assert "6 events heard" in colla("rehearse", write_score(tmp_path, SCORE), take).stderr


def test_a_folder_as_a_take_or_a_channel_that_is_not_there(tmp_path):
    assert "folder" in refused_take(tmp_path, ".")
    assert "has 1 channel," in refused(tmp_path, "rehearse", "score.asco", write_take(tmp_path),
                                       "--input-channel", 1)


@pytest.mark.parametrize("command", ["check", "render", "perform"])
def test_a_bad_or_missing_score(tmp_path, command):
    write_score(tmp_path, "BPM 60\nNOTE H4 1\n")
    output = [] if command == "check" else ["-o", "out.wav"]
    lines = refused(tmp_path, command, "score.asco", *output).splitlines()
    assert lines[0].startswith("score.asco:2:6: error: ") and "NOTE H4 1" in lines[1]
    assert refused(tmp_path, command, "none.asco", *output).startswith("none.asco: error: ")


@pytest.mark.parametrize("option", ["-o", "--trace", "--record", "--report", "--alignment"])
@pytest.mark.parametrize("path", ["nowhere/x", "score.asco", "./take.wav", "link", "hard", "part.asco", "."])
def test_an_output_that_is_unwritable_or_an_input(tmp_path, option, path):

    write_score(tmp_path, '@insert "part.asco"')
    write_score(tmp_path, SCORE, "part.asco")
    (tmp_path / "link").symlink_to(write_take(tmp_path))
    os.link(tmp_path / "take.wav", tmp_path / "hard")
    assert refused(tmp_path, "rehearse", "score.asco", "take.wav", "--labels", "labels.txt", option,
                   path).startswith(f"{path}: error: ")


def test_an_output_named_as_another_format(tmp_path):
    assert "always a WAV" in refused(tmp_path, "render", write_score(tmp_path, SCORE), "-o", "out.FLAC")


def test_two_outputs_with_one_name(tmp_path):
    write_score(tmp_path, SCORE)
    assert "two outputs" in refused(tmp_path, "render", "score.asco", "-o", "x", "--trace", "./x")


def test_a_disk_that_fills_keeps_the_old_output(tmp_path):
    write_score(tmp_path, SCORE)
    assert "No space" in refused(tmp_path, "render", "score.asco", "-o", "out.wav", "--trace", "/dev/full")
    done = subprocess.run([COLLA, "render", "score.asco", "-o", "out.wav"], cwd=tmp_path, text=True,
                          capture_output=True,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000)))
    assert (done.returncode, done.stderr) == (1, "out.wav: error: cannot write: File too large\n")
    assert (tmp_path / "out.wav").read_bytes() == RENDERED and len(snapshot(tmp_path)) == 2


def test_from_a_place_that_is_not_there(tmp_path):
    write_score(tmp_path, SCORE)
    assert "did you mean middle?" in refused(tmp_path, "render", "score.asco", "--from", "midle")
    assert "no event" in refused(tmp_path, "render", "score.asco", "--from", 99)


@pytest.mark.parametrize("arguments, says", [
    ([], "usage"), (["rendre"], "did you mean render?"), (["render"], "SCORE is missing"),
    (["rehearse", "a"], "TAKE is missing"), (["render", "a", "b"], "unexpected"),
    (["render", "a", "--trce", "x"], "did you mean --trace?"), (["render", "a", "-o"], "needs a value"),
    (["render", "a", "--block", "0"], "from 1 to 65536"), (["render", "a", "--rate=1e5"], "whole number"),
    (["render", "a", "--duration", "nan"], "needs a number"), (["render", "a", "--seed", "-1"], "whole"),
    (["render", "a", "--osc-out", "9000"], "needs --send"), (["perform", "a", "--osc-out", "x"], "HOST:PORT"),
    (["rehearse", "a", "b", "--mute-take"], "needs --play"), (["perform", "a", "--follow", "midi"], "needs --midi-in"),
    (["rehearse", "a", "b", "--monitor", "8000"], "needs --play"),
    (["rehearse", "a", "b", "c", "-o", "x"], "one take"), (["perform", "a", "--follow", "x"], "sound|midi")])
def test_wrong_usage_is_status_2(arguments, says):
    assert says in colla(*arguments, status=2).stderr


def test_any_text_stays_text_in_the_trace(tmp_path):
    run = render(tmp_path, 'NOTE C4 1 "a\\"b"\nprint "x\\ny\\\\" "é</script>" (@log(0)) 1. 2')
    assert run.events[0]["labels"] == ['a"b']
    assert run.messages()[0]["args"][:2] == ["x\ny\\", "é</script>"]
    assert [type(each) for each in run.messages()[0]["args"][-2:]] == [float, int]


def test_commands_and_files_outside_the_folder_need_allow_system(tmp_path):
    inside = tmp_path / "work"
    inside.mkdir()
    (inside / "door").symlink_to(tmp_path)
    write_score(inside, '_ := @system("echo noise; touch ../ran")\n' + "".join(
        f'_ := @savevalue("{path}", 7)\n'
        for path in ["../up", tmp_path / "absolute", "door/linked", "score.asco", "kept", inside / "also"]))
    done = colla("render", "score.asco", "--trace", "-", cwd=inside)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["work"]
    assert (inside / "kept").read_text().strip() == (inside / "also").read_text().strip() == "7"
    assert "@system needs --allow-system" in parse_trace(done.stdout)[0]["text"]
    allowed = colla("render", "score.asco", "--allow-system", "--trace", "-", cwd=inside)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["absolute", "linked", "ran", "up", "work"]
    assert allowed.stdout == "" and "@system" in (inside / "score.asco").read_text()


@pytest.mark.skipif(SANITIZED, reason="the sanitizers need more address space than the limit")
def test_a_score_that_does_not_fit_in_memory_is_an_error_and_the_next_one_loads(tmp_path):
    lines = [f"@dsp_def dsp::d{i} := dsp::delay(600)\npatch {{ $$s{i + 1} := dsp::d{i}($$s{i}) }}" for i in range(12)]
    write_score(tmp_path, "\n".join(["$$s0 := 0", *lines]), "large.asco")
    write_score(tmp_path, "NOTE C4 1", "small.asco")
    done = subprocess.run([COLLA, "check", "large.asco", "small.asco"], cwd=tmp_path, capture_output=True, text=True,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20)))
    assert done.returncode == 1 and done.stdout.startswith("small.asco: ok")
    assert done.stderr.startswith("large.asco: error: there is not enough memory to load the score")
