"""Faust programs in scores: their ports, their voices, their cache and their errors."""
import os
import re
import subprocess

import numpy as np
import pytest
from scipy import signal

from audio.sound import (db, feed, level_at, noise, play, printed, refusal, score_of, times)
from support.harness import COLLA, colla, run_command, write_score

TRIM = """@faust_def faust::Trim($$sig, $amount) {
    process = *(hslider("amount", 1, 0, 2, 0.01)) <: attach(_, abs : hbargraph("level", 0, 9));
}"""


def test_a_slider_is_a_control_at_its_sample_and_within_its_range(tmp_path):
    out = feed(tmp_path, noise(), "", "$$y := faust::Trim($$x, $v)",
               "0.1001 $v := 0.25\n0.1 $v := 7", head=TRIM).sound[:, 0]
    assert np.array_equal(out, noise() * np.repeat([1, 0.25, 2], [4805, 4800, 24000 - 9605]))


def test_a_signal_on_a_slider_is_followed_at_every_sample(tmp_path):
    out = play(tmp_path, "t = Trim()", "$$y := dsp::t(1, $$v)",
               actions="curve { $$v { {0} 1 {2} } }", head=TRIM).sound[:, 0]
    assert np.abs(out - 2 * times()).max() < 1e-6


def test_a_bargraph_is_a_control_output(tmp_path):
    run = play(tmp_path, "", "$$y, $level := faust::Trim($v, 2)", head=TRIM,
               actions="whenever ($level) { print $level }\n$v := -1\n0.5 $v := 3")
    assert printed(run) == pytest.approx(np.array([[0, 2], [0.5, 6]]), abs=0.002)


def test_a_dsp_file_imports_its_neighbours_and_is_recorded_with_them(tmp_path):
    (tmp_path / "fx").mkdir()
    (tmp_path / "fx/own.lib").write_text('import("stdfaust.lib");\ndark(hz) = fi.lowpass(3, hz);')
    code = 'import("own.lib");\r\nprocess = dark(hslider("cut off[unit:Hz]", 500, 20, 9000, 1));'
    (tmp_path / "fx/dark.dsp").write_text(code, encoding="utf-16")
    out = feed(tmp_path, noise(), 'd = faust("fx/dark.dsp")', "$$y := dsp::d($$x, cut_off = 2000)")
    assert db(out.sound[:, 0] - signal.lfilter(*signal.butter(3, 2000, fs=48000),
                                               noise())).max() < -100
    colla("render", "score.asco", "--duration", 0.2, "--record", "kept", cwd=tmp_path)
    (tmp_path / "fx").rename(tmp_path / "gone")
    colla("replay", "kept", "--verify", cwd=tmp_path)


ORGAN = """@faust_def faust::Organ($freq, $gain, $gate) {
    import("stdfaust.lib");
    process = os.oscrs(hslider("freq", 440, 20, 9000, 1)) * hslider("gain", 1, 0, 1, 0.01)
        * en.asr(0.01, 1, 0.01, button("gate"));
}"""


def test_voices_are_held_released_and_stolen_without_a_click(tmp_path):
    def note(hz, gain=1):
        return f"$f := {hz}\n$g := {gain}\n$gate := 1\n"

    actions = (note(200, 0.5) + note(300) + note(500) + "0.4 " + note(700)
               + "0.4 $f := 500\n$gate := 0\n0.4 $gate := -1")
    out = play(tmp_path, "o = Organ(voices = 3)", "$$y := dsp::o($f, $g, $gate)", 1.6, actions,
               head=ORGAN).sound[:, 0]
    levels = [[level_at(part[1000:], hz) for hz in (200, 300, 500, 700)]
              for part in np.split(out, 4)]
    assert np.array(levels) == pytest.approx(
        np.array([[0.5, 1, 1, 0], [0, 1, 1, 1], [0, 1, 0, 1], [0, 0, 0, 0]]), abs=0.01)
    assert np.abs(np.diff(out, 2)).max() < 0.02


@pytest.mark.parametrize("declaration", ['nvoices "4"', 'options "[midi:on][nvoices:4]"'])
def test_a_program_may_declare_its_voices(tmp_path, declaration):
    run = play(tmp_path, "", "$$y := faust::Sum($f, $gate)", 0.01,
               "$f := 1\n$gate := 1\n$f := 2\n$gate := 1",
               head=f"""@faust_def faust::Sum($freq, $gate) {{ declare {declaration};
                   process = button("gate") * hslider("freq", 0, 0, 9, 1); }}""")
    assert np.all(run.sound == 1 + 2)


def test_a_nan_silences_the_node_and_names_its_line(tmp_path):
    run = play(tmp_path, "m = mix()", "$$r := faust::Root($v); $$y := dsp::m($$r, 1)",
               actions="$v := 4\n0.5 $v := -1\n0.1 $v := 4",
               head="@faust_def faust::Root($$x) { process = sqrt; }")
    assert np.array_equal(run.sound[:, 0], np.repeat([3, 1], 24000))
    assert len(run.warnings) == 1 and re.match(
        r"score.asco:6:.*faust::Root gave a NaN", run.warnings[0])
    assert run_command(tmp_path, "render", "score.asco", "--block",
                       7, "--duration", 1).trace == run.trace


def test_a_nan_as_an_index_stays_within_its_table_and_its_delay_line(tmp_path):
    run = play(tmp_path, "", "$$y := faust::Stray($v)", 0.2, "$v := 0\n0.1 $v := -1",
               head="""@faust_def faust::Stray($$x) {
                   index(x) = int(1 + sin(exp(-200 * x) - 1));
                   process(x) = (waveform{10, 20, 30}, index(x) : rdtable) + 0.5 @ index(x);
               }""")
    assert run.sound[100, 0] == 20.5 and run.sound[-1, 0] in (10.5, 20.5, 30.5)


def program(code, parameters=""):
    return f"; a remark\n@faust_def faust::P({parameters}) {{\n{code}\n}}\n" + score_of(
        "p = P()", "", outputs="")


@pytest.mark.parametrize("code, parameters, place, phrase", [
    ("a = 1;\nprocess = a + bee;", "", "4:15", "undefined symbol : bee"),
    ("a = 1;\n\nprocess = + : ;", "", "5:", "syntax error"),
    ("process = + : *;", "", "2:", "sequential composition"),
    ('import("nowhere.lib"); process = 0;', "", "2:", "nowhere.lib"),
    ("process = +;", "$$a", "2:", "lists 1 audio input, but its process takes 2"),
    ('process = hslider("amount", 0, 0, 1, 1);', "$amont", "2:", "did you mean `amount`?"),
    ('import("file://x.lib"); process = 0;', "", "3:8", "may import only files"),
    ('process = 0, 0 : soundfile("x", 1);', "", "3:18", "dsp::sampler"),
    ('process = ffunction(int getpid(), <math.h>, "");', "", "2:", "--allow-system"),
    ('process = ffunction(int not_there(), <math.h>, "");', "", "2:", "not_there"),
    ('declare nvoices "128"; process = button("gate") @ 8000000;', "", "6:", "limit of 4 GiB"),
    ("f(n) = f(n + 1) + 1; process = f(0);", "", "2:", "Faust"),
])
def test_errors_point_into_the_score(tmp_path, code, parameters, place, phrase):
    message = refusal(tmp_path, program(code, parameters))
    assert message.startswith(f"score.asco:{place}") and phrase in message


def test_a_program_that_no_node_uses_is_checked_too(tmp_path):
    assert "undefined symbol" in refusal(tmp_path, "@faust_def faust::P() { process = nothing; }")


def test_a_compile_that_never_ends_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setenv("COLLA_FAUST_SECONDS", "1")
    assert "still compiling this after 1 s" in refusal(
        tmp_path, program("process = par(i, 100000, i) :> _;"))


def test_machine_code_is_cached_and_a_damaged_entry_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def value_of(code):
        return play(tmp_path, "", "$$y := faust::K()", 0.01,
                    head=f"@faust_def faust::K() {{ process = {code}; }}").sound[0, 0]

    assert value_of("0.5") == 0.5
    (entry,) = (tmp_path / "cache/colla/faust").iterdir()
    whole, inode = entry.read_bytes(), entry.stat().st_ino
    assert value_of("0.5") == 0.5 and entry.stat().st_ino == inode
    entry.write_bytes(whole[:-200] + b"A" * 200)
    assert value_of("0.5") == 0.5 and entry.read_bytes() == whole
    assert value_of("0.25") == 0.25


@pytest.mark.parametrize("score, loads", [(score_of("o = osc()", "$$y := dsp::o(1)"), False),
                                          (program("process = 1;"), True)])
def test_only_a_score_with_faust_loads_llvm(tmp_path, score, loads):
    log = subprocess.run([COLLA, "check", write_score(tmp_path, score)], capture_output=True,
                         text=True, check=True, env={**os.environ, "LD_DEBUG": "files"}).stderr
    assert ("libLLVM" in log) == loads and "opencv" not in log
