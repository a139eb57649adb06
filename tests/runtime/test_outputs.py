"""The one rule for replacing a file: every output of every command, against all that a user keeps."""
import json
import os
import re
import shutil
import subprocess
import zipfile

import numpy as np
import pytest
import soundfile

from support.harness import COLLA, ROOT, colla, parse_trace, render, write_score
from support.takes import write_midi

RELEASED = ROOT / "tests/runtime/outputs-0.1"
PIECE = "patch { := dsp::output[0]($$level) }\n$$level := 0.25\nNOTE C4 1 first\n    hello\n"
SHORT = "--rate 8000 --duration 0.1"
RUNS = {"render": f"render piece.asco {SHORT}", "rehearse": f"rehearse piece.asco take.mid {SHORT}",
        "replay": "replay night"}
REPORTS = {"--report": "report.html", "--alignment": "alignment.csv", "--labels": "labels.txt"}
OF_A_RUN = {"-o": "render.wav", "--trace": "trace.jsonl"}

# How each output is asked for, with {} for its name; and the kept file that is an earlier one.
OUTPUTS = {
    **{f"{run} {option} {{}}": kept for run in RUNS.values() for option, kept in OF_A_RUN.items()},
    **{f"{RUNS[command]} {option} {{}}": kept for command in ("rehearse", "replay")
       for option, kept in REPORTS.items()},
    **{f"{run} --record {{}}": None for run in RUNS.values()},
    "import take.mid -o {}": "imported.asco",
    f"optimize piece.asco {SHORT} -o {{}}": "lighter.asco",
    f"optimize piece.asco {SHORT} --svg {{}}": "front.svg",
    "test passing.test.json --junit {}": "junit.xml",
    "pack piece.asco -o {}": "pack.zip"}
UPDATES = {"trace": {"trace.jsonl", "expected.jsonl"}, "sound": {"render.wav"}, "levels": {"levels.jsonl"}}
WRITES = ['_ := @write_file("{}", "words")', '_ := @savevalue("{}", [1, 2])', '_ := @json_write("{}", MAP{{("a", 1)}})',
          'openoutfile log "{}"\nlog "a line\\n"', 'openoutfile log "{}"']
TEXTS = {
    "other.asco": "BPM 90\nNOTE D4 1\n    a_week_of_work\n", "cues.txt": "NOTE D4 1\n", ".profile": "PATH=~/bin\n",
    "notes.txt": "Ask for a second stand.\n", "README.md": "# The piece\n", "Makefile": "all:\n\tcolla check *.asco\n",
    "run.sh": "#!/bin/sh\ncolla perform piece.asco\n", "fuzz.dsp": "process = _;\n", "patch.pd": "#N canvas 0 0 9 9;\n",
    "part.musicxml": '<?xml version="1.0"?>\n<score-partwise/>\n', "site.html": "<!DOCTYPE html>\n<title>Us</title>\n",
    "logo.svg": "<svg xmlns='http://www.w3.org/2000/svg'/>\n", "onsets.csv": "index,time\n1,0.5\n",
    "audacity.txt": "1.000000\t1.000000\tthe oboe is late\n", "settings.json": '{"theme": "dark"}\n',
    "expected.jsonl": '{"to": "hello"}\n', "old.test.json": '{"score": "piece.asco", "trace": "expected.jsonl"}\n',
    "ci.xml": '<?xml version="1.0"?>\n<testsuite name="pytest" tests="1"/>\n', ".git/config": "[core]\n"}


def snapshot(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run(folder, line, status=0):
    return colla(*line.split(), cwd=folder, status=status)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    (folder / ".git").mkdir()
    for name, text in TEXTS.items():
        write_score(folder, text, name)
    write_score(folder, PIECE, "piece.asco")
    (folder / "word.asco").write_text("NOTE C4 1\r\n", "utf-16")
    (folder / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    for name in ("take.mid", "monday.mid"):
        write_midi(folder / name, [(0.01, 0.5, 60)])
    for name, subtype in [("take.wav", "PCM_24"), ("sample.wav", "FLOAT"), ("take.flac", None), ("take.aiff", None)]:
        soundfile.write(folder / name, np.full(99, 0.5), 8000, subtype)
    with zipfile.ZipFile(folder / "parts.zip", "w") as archive:
        archive.writestr("piece.asco", PIECE)
    run(folder, f"{RUNS['rehearse']} --record night")
    write_score(folder, '{"recording": "night", "trace": "expected.jsonl", "levels": "levels.jsonl"}',
                "passing.test.json")
    run(folder, "test --update passing.test.json")
    for line, kept in OUTPUTS.items():
        if kept and not (folder / kept).exists():
            run(folder, line.format(kept))
    write_score(folder, (folder / "imported.asco").read_text() + "    a_cue\n", "cued.asco")
    write_score(folder, (folder / "lighter.asco").read_text() + "a_cue\n", "tuned.asco")
    marked = (folder / "render.wav").read_bytes() + b"cue \4\0\0\0\0\0\0\0"
    (folder / "marked.wav").write_bytes(marked)
    (folder / "link.wav").symlink_to("take.wav")
    write_score(folder, TEXTS["expected.jsonl"], "expected.jsonl")
    write_score(folder, '{"recording": "night", "levels": "levels.jsonl"}', "passing.test.json")
    return folder


@pytest.fixture
def desk(tmp_path, original):
    return shutil.copytree(original, tmp_path / "desk", symlinks=True)


def test_the_table_has_every_option_that_writes():
    """`perform` shares its outputs with `render`, and tests/live tries them."""
    commands = re.findall(r"^  ([a-z]+) ", colla("--help").stdout, re.MULTILINE)
    writing = {(command, option) for command in commands for option in re.findall(
        r"^  (-[a-z-]+) [A-Z]\S* +(?:where to )?(?:write|record|plot)", colla(command, "--help").stdout, re.MULTILINE)}
    tried = {(line.split()[0], line.split()[-2]) for line in OUTPUTS}
    assert {each for each in writing if each[0] != "perform"} == tried


@pytest.mark.parametrize("line", OUTPUTS)
def test_no_output_replaces_a_file_of_another_kind(desk, line):
    before = snapshot(desk)
    for name in before.keys() - {OUTPUTS[line]}:
        stderr = run(desk, line.format(name), status=1).stderr
        assert f"{name}: error: " in stderr
        assert re.search("--force|input|never overwrites|always a WAV|name a folder", stderr), stderr
    assert snapshot(desk) == before


@pytest.mark.parametrize("line", [line for line, kept in OUTPUTS.items() if kept])
def test_an_output_replaces_its_own_kind_an_empty_file_and_with_force_any_other(desk, line):
    kept = OUTPUTS[line]
    before = snapshot(desk)
    for content, force in [(None, ""), (b"", ""), (before["notes.txt"], " --force")]:
        if content is not None:
            (desk / kept).write_bytes(content)
        os.utime(desk / kept, (0, 0))
        assert "note: the file" not in run(desk, line.format(kept) + force).stderr
        assert (desk / kept).stat().st_mtime > 0 and (desk / kept).read_bytes()[:4] == before[kept][:4]
    assert snapshot(desk).keys() == before.keys()


@pytest.mark.parametrize("key", UPDATES)
def test_an_update_replaces_only_an_expectation(desk, key):
    before = snapshot(desk)
    for i, name in enumerate(before):
        write_score(desk, json.dumps({"recording": "night", key: name}), f"{i}.test.json")
    shown = run(desk, "test --update " + " ".join(f"{i}.test.json" for i in range(len(before))), status=1).stdout
    assert {list(before)[int(i)] for i in re.findall(r"^updated (\d+)", shown, re.MULTILINE)} == UPDATES[key]
    after = snapshot(desk)
    assert {name for name in before if before[name] != after[name]} <= UPDATES[key]


@pytest.mark.parametrize("options", ["", "--allow-system", "--from 1"])
@pytest.mark.parametrize("write", WRITES)
def test_a_score_replaces_no_file_of_another_kind(desk, write, options):
    before = snapshot(desk)
    for first in range(0, len(before), 20):  # only so many warnings are shown
        names = list(before)[first:first + 20]
        write_score(desk.parent, "NOTE C4 1\nNOTE C4 1\n" + "\n".join(map(write.format, names)))
        stderr = run(desk, f"render ../score.asco {options}").stderr
        assert [name for name in names if f"cannot write {name}: " not in stderr] == []
    assert snapshot(desk) == before


def test_a_score_gains_nothing_by_reading_a_file_first_or_by_appending(desk):
    write_score(desk, 'openoutfile log ".profile"\nNOTE C4 1\nNOTE C4 1\nlog "evil"\n' + "".join(
        f'_ := @write_file("{name}", @read_file("{name}") + "x")\n'
        for name in ["other.asco", "cues.txt", "run.sh", "Makefile", "old.test.json", ".git/config"]), "theirs.asco")
    before = snapshot(desk)
    assert run(desk, "render theirs.asco --from 1").stderr.count("--force") == 7
    assert snapshot(desk) == before


def test_a_score_does_not_come_to_own_a_file_by_repeating_it_or_adding_to_it(desk):
    write_score(desk, 'openoutfile log "notes.txt"\nNOTE C4 1\nNOTE C4 1\nlog "!"\n' + "".join(
        f'_ := @write_file("{name}", @read_file("{name}"))\n_ := @write_file("{name}", "evil")\n'
        for name in [".profile", "other.asco", "notes.txt"]), "theirs.asco")
    run(desk, "render theirs.asco --from 1")
    assert [(desk / name).read_text() for name in (".profile", "other.asco")] == [TEXTS[".profile"],
                                                                                  TEXTS["other.asco"]]
    assert (desk / "notes.old.txt").read_text().startswith(TEXTS["notes.txt"])


def test_labels_that_were_corrected_are_kept_and_what_was_not_edited_leaves_no_copy(desk):
    corrected = write_score(desk, "0.500000\t0.500000\t1 first\n", "labels.txt").read_text()
    write_midi(desk / "monday.mid", [(0.02, 0.5, 60)])
    for take in ("take.mid", "monday.mid", "take.mid"):
        run(desk, f"rehearse piece.asco {take} --labels labels.txt")
        run(desk, f"import {take} -o imported.asco")
    assert [path.read_text() for path in desk.glob("*.old*")] == [corrected]


def test_force_spares_the_inputs_and_the_recordings(desk):
    before = snapshot(desk)
    for name in ["piece.asco", "take.mid", *(name for name in before if name.startswith("night/"))]:
        assert "is not overwritten" in run(desk, f"{RUNS['rehearse']} --force --trace {name}", status=1).stderr
    assert snapshot(desk) == before
    for _ in range(2):
        run(desk, "replay night -o night/mix.wav")


def test_a_glob_after_an_option_costs_nothing(desk):
    before = snapshot(desk)
    run(desk, "rehearse piece.asco --report sample.wav take.wav", status=1)
    run(desk, "test --junit old.test.json passing.test.json", status=1)
    assert snapshot(desk) == before


def test_the_outputs_of_the_first_release_are_replaced(tmp_path):
    """Never make these files again. Its live runs wrote sound as live.wav is laid out."""
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    log = write_score(folder, (RELEASED / "log.txt").read_text().replace("0", "7"), "log.txt").read_bytes()
    said = run(folder,
               f"{RUNS['rehearse']} -o out.wav --trace trace.jsonl --alignment alignment.csv --labels labels.txt")
    assert "warning" not in said.stderr and (folder / "log.old.txt").read_bytes() == log
    for line in [f"{RUNS['render']} -o live.wav", "import take.mid -o imported.asco",
                 f"optimize piece.asco {SHORT} -o lighter.asco --svg front.svg"]:
        assert not re.search("warning|note", run(folder, line).stderr)


def test_a_score_that_may_have_been_edited_is_kept_beside_the_new_one(desk):
    imported = (desk / "imported.asco").read_text()
    for name, pitch in [("imported.old.asco", "D4"), ("imported.old-2.asco", "E4")]:
        write_score(desk, imported.replace("C4", pitch), "imported.asco")
        assert f"is now {name}" in run(desk, "import take.mid -o imported.asco").stderr
        assert pitch in (desk / name).read_text() and (desk / "imported.asco").read_text() == imported
    write_score(desk, (desk / "lighter.asco").read_text().replace("hello", "edited"), "lighter.asco")
    run(desk, f"optimize piece.asco {SHORT} -o lighter.asco")
    assert "edited" in (desk / "lighter.old.asco").read_text()
    for _ in range(2):
        run(desk, "import take.mid --merge cued.asco -o merged.asco")
    assert "--merge" in run(desk, "import take.mid -o merged.asco", status=1).stderr


def test_links_pipes_and_descriptors_stay_what_they_are(desk):
    (desk / "ahead").symlink_to("later.jsonl")
    (desk / "trace.jsonl").chmod(0o600)
    for name in ("ahead", "ahead", "trace.jsonl", "/dev/null"):
        run(desk, f"{RUNS['render']} --trace {name}")
    trace = (desk / "later.jsonl").read_text()
    assert (desk / "ahead").is_symlink() and (desk / "trace.jsonl").stat().st_mode & 0o777 == 0o600
    line = f"{COLLA} {RUNS['render']} --quiet --trace"
    subprocess.run(["bash", "-ec", f"""{line} /dev/stdout >> notes.txt; {line} /dev/fd/3 3>> notes.txt
        {line} /dev/stderr 2>> notes.txt; mkfifo pipe; {line} pipe & cat pipe >> notes.txt; wait"""],
                   cwd=desk, check=True)
    assert (desk / "notes.txt").read_text() == TEXTS["notes.txt"] + 4 * trace and (desk / "pipe").is_fifo()


def test_a_file_that_is_saved_under_the_name_during_the_run_stays(tmp_path):
    write_score(tmp_path, '_ := @system("echo mine > t.jsonl")\nhello')
    stderr = run(tmp_path, "render score.asco --allow-system --trace t.jsonl", status=1).stderr
    assert (tmp_path / "t.jsonl").read_text() == "mine\n" and "is in t.unfinished.jsonl" in stderr
    assert parse_trace((tmp_path / "t.unfinished.jsonl").read_text())[0]["to"] == "hello"


@pytest.mark.parametrize("load, save, first, name", [
    ("loadvalue", "savevalue", "1\n", "count"), ("json_read", "json_write", "1", "count.json"),
    ("loadvalue", "savevalue", None, ".count"), ("loadvalue", "write_file", "\ufeff1\r\n", "COUNT.TXT")])
@pytest.mark.parametrize("score_folder", [".", "piece"])
def test_a_preset_is_loaded_and_saved_again(tmp_path, load, save, first, name, score_folder):
    (tmp_path / "piece").mkdir()
    if first:
        write_score(tmp_path / score_folder, first, name)
    write_score(tmp_path / score_folder, f"""$n := @{load}("{name.lower()}")
        $n := (@is_undef($n) ? 1 : $n)\nprint $n\n_ := @{save}("{name.lower()}", $n + 1)""")
    for n in (1, 2, 3):
        assert run(tmp_path, f"render {score_folder}/score.asco --record {n}").stdout == f"{n}\n"
    assert run(tmp_path, "replay 2 --verify").stdout == "2\n"
    assert len([path for path in tmp_path.glob("**/*") if "count" in path.name.lower() and "-" not in path.name]) == 1


def test_what_a_score_wrote_it_may_write_again_whatever_it_says(tmp_path):
    for words in ("one thing", "NOTE C4 1", "another"):
        said = render(tmp_path,
                      f'openoutfile log "log"\nlog "{words}"\nlog "!"\n_ := @write_file("made.asco", "{words}")')
        assert "cannot" not in said.stderr and (tmp_path / "log").read_text() == words + "!"
    write_score(tmp_path, "another\nand my own", "made.asco")
    assert "--force" in run(tmp_path, "render score.asco").stderr and "my own" in (tmp_path / "made.asco").read_text()
    run(tmp_path, "render score.asco --force")
    assert snapshot(tmp_path).keys() == {"score.asco", "out.wav", "log", "made.asco"}


def test_a_score_writes_neither_the_outputs_of_its_run_nor_the_settings_of_a_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    stderr = render(tmp_path, '_ := @write_file("out.wav", 1)\n_ := @write_file(".bash_login", 1)').stderr
    assert "the run itself uses that file" in stderr and "needs --allow-system" in stderr
    assert snapshot(tmp_path).keys() == {"score.asco", "out.wav"}
