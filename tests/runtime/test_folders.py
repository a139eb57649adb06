"""Pieces that come from a Mac or from Windows, and pieces that are packed to go elsewhere."""
import io
import json
import os
import shutil
import subprocess
import unicodedata
import zipfile

import numpy as np
import pytest
import soundfile

from support.harness import COLLA, ROOT, colla, run_command, write_score
from support.takes import write_midi, write_sound

SCORE = """@insert "Parts/notes é.asco"
@dsp_def dsp::bell := dsp::sampler("Sons/tam é.wav")
@dsp_def dsp::half := dsp::faust("Dsp/Half.dsp")
patch { $$bell, $done := dsp::bell($go)\n $$half := dsp::half($$bell)\n := dsp::output[1]($$half) }
$go := 1
data (@read_file("Data/thème.txt")) (@directory_read("Sons"))
"""
TEXTS = {"Parts/notes é.asco": '@insert "Next.asco"\n', "Parts/Next.asco": "NOTE C4 1\n",
         "Dsp/Half.dsp": 'import("Gain.lib");\nprocess = *(gain);\n', "Dsp/Gain.lib": "gain = 0.5;\n",
         "Data/thème.txt": "found"}
APPLE_DOUBLE = b"\0\5\26\7\0\2\0\0Mac OS X        " + bytes(99)


def write_piece(folder, score=SCORE, rename=str, encode=str.encode):
    folder.mkdir(exist_ok=True)
    sound = io.BytesIO()
    soundfile.write(sound, np.linspace(0.5, 0, 4000), 48000, format="WAV")
    files = {name: encode(text) for name, text in TEXTS.items()} | {"Sons/tam é.wav": sound.getvalue()}
    for name, content in files.items():
        (folder / rename(name)).parent.mkdir(exist_ok=True)
        (folder / rename(name)).write_bytes(content)
    (folder / "piece.asco").write_bytes(encode(score))
    return folder


def played(folder, *arguments):
    run = run_command(folder, *arguments)
    assert "warning" not in run.stderr
    return run.trace, run.sound_path.read_bytes()


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = write_piece(tmp_path_factory.mktemp("home"))
    run = run_command(folder, "render", "piece.asco")
    assert run.messages("data")[0]["args"] == ["found", "tam é.wav"] and run.sound.max() == 0.25
    return played(folder, "render", "piece.asco")


def decomposed(text):
    return unicodedata.normalize("NFD", text)


def in_windows_1252(name):
    return os.fsdecode(name.encode("cp1252"))


@pytest.mark.parametrize("changes", [
    {"rename": decomposed}, {"rename": in_windows_1252}, {"score": decomposed(SCORE)},
    {"rename": lambda name: name.lower() if name.startswith("Sons") else name.upper()},
    {"score": SCORE.replace("/", "\\")}, {"score": SCORE.replace("/", "\\\\").replace('("Sons")', '(".\\SONS")')},
    {"rename": lambda name: name.replace("Data/", "Data\\").replace("Dsp/", "Dsp\\")},
    {"encode": lambda text: text.replace("\n", "\r\n").encode("utf-16")},
    {"encode": lambda text: text.replace("\n", "\r").encode("cp1252")}], ids=range(9))
def test_a_piece_from_another_system_plays_records_and_packs(tmp_path, expected, changes):
    folder = write_piece(tmp_path / in_windows_1252("pièce"), **changes)
    for sounds in [path for path in folder.iterdir() if path.name.lower() == "sons"]:
        (sounds / "__MACOSX").mkdir()
        for name in ("._tam é.wav", ".DS_Store", "Thumbs.db", "desktop.ini", "Icon\r"):
            (sounds / name).write_bytes(APPLE_DOUBLE)
    assert played(tmp_path, "render", folder / "piece.asco", "--record", "night") == expected
    colla("pack", folder / "piece.asco", "-o", tmp_path / "pack")
    shutil.rmtree(folder)
    assert played(tmp_path, "replay", "night", "--verify") == expected == played(tmp_path, "render", "pack/piece.asco")
    assert len(list((tmp_path / "pack").glob("[Ss]ons/*"))) == 1


@pytest.mark.parametrize("name, files, says", [
    ("bell.wav", {"Bell.wav": b"", "BELL.wav": b""}, "differ only in letter case"),
    ("C:\\Users\\me\\tam.wav", {}, "a path on another computer"), ("/Users/me/tam.wav", {}, "another computer"),
    ("Macintosh HD:/Users/me/tam.wav", {}, "another computer"), ("~/tam.wav", {}, "home folder"),
    ("bell.wav", {".bell.wav.icloud": b"x"}, "iCloud"), ("bell.wav", {"bell.wav.lnk": b"x"}, "only bell.wav.lnk"),
    ("bel.wav", {"bell.wav": b""}, "did you mean bell.wav?"), ("sons\\tam.wav", {}, "no folder sons/"),
    ("bell.wav", {"bell.wav": b"book\0\0\0\0mark\0\0"}, "alias"), ("._a", {"._a": APPLE_DOUBLE}, "a Mac's note")])
@pytest.mark.parametrize("use", ['@insert "{}"', '@dsp_def dsp::a := dsp::sampler("{}")'])
def test_a_file_that_cannot_be_found_has_its_cause_named(tmp_path, use, name, files, says):
    for each, content in files.items():
        (tmp_path / each).write_bytes(content)
    assert says in colla("check", write_score(tmp_path, use.format(name)).name, cwd=tmp_path, status=1).stderr


def test_the_exact_name_wins_and_then_the_same_letter_case(tmp_path):
    for name in ("e.txt", "E.txt", decomposed("é.txt"), decomposed("É.txt")):
        write_score(tmp_path, ascii(name), name)
    write_score(tmp_path, 'print (@read_file("E.txt")) (@read_file("É.txt"))')
    assert colla("render", "score.asco", cwd=tmp_path).stdout == "'E.txt' 'E\\u0301.txt'\n"


def test_cases_videos_and_a_folder_to_record_in_may_come_from_a_mac(tmp_path):
    shutil.copy(ROOT / "scores/gesture/gesture.avi", tmp_path / "FILM.AVI")
    write_score(tmp_path, '@dsp_def dsp::eye := dsp::camera("film.avi")\nNOTE C4 1', decomposed("Été.asco"))
    for folder in ("Takes", "__MACOSX", "night"):
        (tmp_path / folder).mkdir()
    write_midi(tmp_path / "Takes/One.mid", [(0.1, 0.5, 60)])
    write_score(tmp_path, '{"index": 1}', "Want.jsonl")
    write_score(tmp_path, json.dumps({"score": "été.asco", "take": "takes\\one.mid", "trace": "want.jsonl"}),
                "A.TEST.JSON")
    for name in ("._a.test.json", "__MACOSX/a.test.json", "night/.DS_Store"):
        (tmp_path / name).write_bytes(APPLE_DOUBLE)
    assert "1 passed, 0 failed" in colla("test", tmp_path).stdout
    colla("render", "été.asco", "--record", "night", "--duration", 0.1, cwd=tmp_path)
    colla("pack", "été.asco", "-o", "pack", cwd=tmp_path)
    assert sorted(os.listdir(tmp_path / "pack")) == ["FILM.AVI", "colla-pack.html", "Été.asco"]


def test_every_text_that_is_written_is_utf_8(tmp_path):
    folder = tmp_path / in_windows_1252("répétition")
    folder.mkdir()
    long = "x" + "é" * 3000
    score = write_score(folder, f"""patch {{ := dsp::output[0]($$a) }}\nNOTE C4 1 "{long}"\nprint "{long}" (1 / 0)
        _ := @write_file("where.txt", @current_load_directory())\nprint (@pwd())""", in_windows_1252("é.asco"))
    take = write_midi(folder / in_windows_1252("é.mid"), [(0.1, 0.5, 60)])
    case = write_score(folder, '{"score": "none", "trace": "t"}', in_windows_1252("é.test.json"))
    bad = write_score(folder, f'NOTE H {long}', in_windows_1252("à.asco"))
    for line in [["check", score, bad], ["import", take, "-o", "i.asco"], ["test", case, "--junit", "j.xml"],
                 ["graph", score],
                 ["rehearse", score, take, *"--trace t --report r --alignment a --labels l --record night".split()],
                 ["replay", "night", "--verify"], ["optimize", score, "-o", "o", "--svg", "s", "--duration", "0.1"],
                 ["pack", score, "-o", folder / "pack"], [folder.name], ["render", score, "--rate", folder.name]]:
        done = subprocess.run([COLLA, *line], cwd=folder, capture_output=True)
        assert (done.stdout + done.stderr).decode() or line[0] == "import"
        assert done.returncode == 0 or line[0] in ("check", "test", "render", folder.name), done.stderr
    written = [path for path in folder.rglob("*") if path.is_file() and path.suffix not in (".mid", ".log", ".f32")]
    assert len(written) >= 18 and all(path.read_bytes().decode() for path in written)


@pytest.fixture
def scattered(tmp_path):
    """A piece with files above its folder, by full paths, through a link and under computed names."""
    piece = tmp_path / "home/piece"
    (tmp_path / "home/shared").mkdir(parents=True)
    write_piece(piece, SCORE + f"""@insert "../shared/lib.asco"
        @dsp_def dsp::far := dsp::sampler("{tmp_path}/home/far.wav")
        @dsp_def dsp::near := dsp::sampler("{piece}/linked.wav")
        @dsp_def dsp::fuzz := dsp::lv2("http://drobilla.net/plugins/mda/Overdrive")
        patch {{ $$far, $a := dsp::far($go)\n $$near, $b := dsp::near($go)\n $$in := dsp::input[3]()
                 := dsp::output[0]($$far)\n := dsp::output[2]($$near) }}
        @eval_when_load {{ $computed := @read_file("Data/" + "n" + 2) }}
        texts $computed (@read_file("{piece}/Data/n2")) (@read_file("../shared/n"))
        text (@read_file(@current_load_directory() + "n3"))
        oscsend lights "desk.local" : 7000 "/cue/<b>"
        oscsend any : 7001
        any "/free/address" 1
        oscrecv fader 7002 "/fader/1" $level
        whenever ($CC64) {{ pedal }}""")
    write_score(piece, "unused", "notes.txt")
    write_score(piece, "two", "Data/n2")
    write_score(piece, "three", "n3")
    write_score(tmp_path / "home/shared", "one", "n")
    write_score(tmp_path / "home/shared", '@insert "more.asco"', "lib.asco")
    write_score(tmp_path / "home/shared", "from_the_library", "more.asco")
    write_sound(tmp_path / "home/far.wav", np.full(99, 0.125))
    (piece / "linked.wav").symlink_to(write_sound(tmp_path / "home/real.wav", np.full(99, 0.75)))
    return piece


@pytest.mark.parametrize("name, from_inside", [("shared", True), ("venue.ZIP", False)])
def test_a_pack_renders_the_same_bits_from_any_place(tmp_path, scattered, name, from_inside):
    before = played(tmp_path, "render", scattered / "piece.asco")
    assert [record["args"] for record in before[0] if "text" in record.get("to", "")] == [
        ["two", "two", "one"], ["three"]]
    for _ in range(2):
        colla("pack", "piece.asco" if from_inside else scattered / "piece.asco", "-o", tmp_path / name, cwd=scattered)
    pack = tmp_path / "far/away/shared"
    shutil.copytree(tmp_path / name, pack) if from_inside else zipfile.ZipFile(tmp_path / name).extractall(pack)
    assert (pack / "piece.asco").read_bytes() == (scattered / "piece.asco").read_bytes()
    assert not (pack / "notes.txt").exists() and not (pack / "linked.wav").is_symlink()
    write_sound(tmp_path / "home/far.wav", np.full(99, 0.5))
    assert played(pack, "render", "piece.asco") == before
    shutil.rmtree(tmp_path / "home")
    colla("pack", pack / "piece.asco", "-o", tmp_path / "again")
    for score in (pack / "piece.asco", "far/away/shared/piece.asco", "again/piece.asco"):
        assert played(tmp_path, "render", score) == before


def test_the_page_says_what_the_piece_needs(tmp_path, scattered):
    colla("pack", scattered / "piece.asco", "-o", tmp_path / "pack")
    page = (tmp_path / "pack/colla-pack.html").read_text().replace("</td><td>", " | ")
    for fact in ["Audio inputs: 4", "Audio outputs: 3", "3 | dsp::input[3]", "mda/Overdrive | dsp::fuzz", "dsp::half",
                 "/cue/&#60;b&#62; | desk.local | 7000 | lights", "/free/address | localhost | 7001", "/fader/1 | 7002",
                 "MIDI controller 64", "pedal | /pedal", "Sons/tam é.wav | ", "packed-files/up-1/shared/more.asco"]:
        assert fact in page


def test_packing_again_replaces_and_removes_only_what_is_as_it_was_packed(tmp_path):
    piece, pack = write_piece(tmp_path / "piece"), tmp_path / "pack"
    colla("pack", "piece/piece.asco", "-o", "pack", cwd=tmp_path)
    write_score(pack, "theirs", "lights.txt")
    write_score(pack, "changed there", "Data/thème.txt")
    write_score(piece, '@insert "Parts/Next.asco"', "piece.asco")
    colla("pack", "piece/piece.asco", "-o", "pack", cwd=tmp_path)
    assert {path.name for path in pack.rglob("*.*")} == {"piece.asco", "Next.asco", "colla-pack.html", "lights.txt",
                                                         "thème.txt"}
    write_score(pack, "NOTE D4 1", "Parts/Next.asco")
    write_score(piece, '@insert "Parts/Next.asco"\nnew', "piece.asco")
    assert "Next.asco: error: " in colla("pack", "piece/piece.asco", "-o", "pack", cwd=tmp_path, status=1).stderr
    assert "new" not in (pack / "piece.asco").read_text()
    colla("pack", "piece/piece.asco", "-o", "pack", "--force", cwd=tmp_path)
    assert (pack / "Parts/Next.asco").read_text() == "NOTE C4 1\n"
    assert "an input" in colla("pack", "piece.asco", "-o", ".", "--force", cwd=piece, status=1).stderr


def test_an_archive_that_was_added_to_stays_and_a_broken_piece_is_not_packed(tmp_path):
    write_piece(tmp_path)
    colla("pack", "piece.asco", "-o", "a.zip", cwd=tmp_path)
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("parts.pdf", "mine")
    assert "--force" in colla("pack", "piece.asco", "-o", "a.zip", cwd=tmp_path, status=1).stderr
    (tmp_path / "Sons/tam é.wav").unlink()
    assert "tam é.wav" in colla("pack", "piece.asco", "-o", "b", cwd=tmp_path, status=1).stderr
    assert not (tmp_path / "b").exists()
