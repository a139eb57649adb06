"""`colla optimize`, from a score or a Pure Data patch to a version that runs."""
import re
from xml.etree import ElementTree

import pytest

from audio.sound import db, level_at, noise, score_of, sine, write_sound
from support.harness import SANITIZED, colla, run_command, write_score

HEAVY = """@faust_def faust::Heavy($$x) {
    import("stdfaust.lib");
    process = seq(i, 24, fi.peak_eq(0.2, 100 + 40 * i, 60));
}
"""


def chain(source, wires, last="Heavy()"):
    return HEAVY + score_of(
        f"s = {source}; a = Heavy(); b = Heavy(); c = {last}",
        f"$$s := dsp::s({wires}); $$a := dsp::a($$s); $$b := dsp::b($$a); $$y := dsp::c($$b)")


def optimize(folder, score, *options, status=0):
    done = colla("optimize", write_score(folder, score).name, "--duration", 0.5, *options,
                 cwd=folder, status=status)
    return done.stdout + done.stderr


def front(text):
    rows = re.findall(r"^[ *] +([\d.]+)% +([\d.]+) +(.*)$", text, re.M)
    return [(float(cost), float(quality), nodes) for cost, quality, nodes in rows]


def test_the_chosen_version_is_within_budget_and_sounds_the_same(tmp_path):
    text = optimize(tmp_path, chain("osc()", "110"), "--budget", 0.8, "-o", "light.asco")
    costs = [row[0] for row in front(text)]
    assert costs[0] == 100 and costs == sorted(costs, reverse=True)
    assert float(re.search(r"Chosen: +([\d.]+)%", text)[1]) <= 80
    assert float(re.search(r"distance of (-[\d.]+) dB", text)[1]) < -30
    assert "undersampled by" in colla("graph", tmp_path / "light.asco").stdout
    levels = [level_at(run_command(tmp_path, "render", name, "--duration", 1).sound[9000:, 0], 110)
              for name in ("score.asco", "light.asco")]
    assert db(levels[1] / levels[0] - 1) < -30


@pytest.mark.parametrize("take, is_degraded", [(sine(200), True), (noise(1), False)], ids=range(2))
def test_the_take_decides_what_may_be_lost(tmp_path, take, is_degraded):
    write_sound(tmp_path / "take.wav", take)
    text = optimize(tmp_path, chain("input(0)", ""), "--take", "take.wav", "--quality", 0.9)
    assert ("Chosen" in text) == is_degraded and ("Nothing is gained" in text) != is_degraded


def test_a_marked_node_is_never_degraded(tmp_path):
    text = optimize(tmp_path, chain("osc()", "110", "Heavy(degrade = false)"))
    assert "dsp::a" in text and "dsp::c" not in text


@pytest.mark.skipif(SANITIZED, reason="the sanitizers slow the resamplers, and not Faust")
def test_a_filter_is_not_lowered_to_where_it_would_be_unstable(tmp_path):
    score = HEAVY.replace("($$x)", "($$x, $hz)").replace(
        "process =", 'process = fi.lowpass(2, hslider("hz", 1000, 20, 20000, 1)) :') + score_of(
        "s = osc(); a = Heavy()", "$$s := dsp::s(110); $$y := dsp::a($$s, $hz)",
        "0.1 $hz := 8000\n0.2 $hz := 1000")
    assert [row[2] for row in front(optimize(tmp_path, score))] == ["none", "1/2: dsp::a"]


def test_a_cheap_graph_gains_nothing_and_cannot_meet_a_budget(tmp_path):
    score = score_of("o = noise(); g = gain()", "$$o := dsp::o(); $$y := dsp::g($$o, 0.5)")
    assert "Nothing is gained" in optimize(tmp_path, score)
    text = optimize(tmp_path, score, "--budget", 0.3, "-o", "light.asco", status=1)
    assert "no version is within a budget of 0.3" in text
    assert not (tmp_path / "light.asco").exists()


def test_a_version_in_another_folder_finds_its_sounds_and_no_input_is_overwritten(tmp_path):
    write_sound(tmp_path / "low.wav", sine(110))
    (tmp_path / "other").mkdir()
    score = chain('sampler("low.wav")', "1")
    optimize(tmp_path, score, "-o", "other/light.asco")
    assert "undersampled by" in colla("graph", "light.asco", cwd=tmp_path / "other").stdout
    assert (tmp_path / "other/light.asco").read_text().startswith('@insert "../score.asco"')
    optimize(tmp_path, score, "-o", "beside.asco")
    assert (tmp_path / "beside.asco").read_text().startswith(score)
    optimize(tmp_path, score, "-o", "score.asco", status=1)
    assert (tmp_path / "score.asco").read_text() == score


def test_the_plot_has_a_dot_for_each_version_and_its_title_stays_text(tmp_path):
    score = write_score(tmp_path, chain("saw()", "300"), "<b>&é.asco")
    text = colla("optimize", score.name, "--svg", "front.svg",
                 "--duration", 0.3, cwd=tmp_path).stdout
    plot = ElementTree.parse(tmp_path / "front.svg").getroot()
    dots = [float(dot.get("cx")) for dot in plot.findall("{*}circle")]
    assert dots == pytest.approx([70 + 5.4 * row[0] for row in front(text)], abs=0.5)
    assert plot.find("{*}text").text.endswith(score.name)


PATCH = r"""#N canvas 0 0 450 300 12;
#X text 9 9 osc~ in a remark \; with a semicolon;
#X obj 10 10 osc~ 110, f 12;
#X obj 90 10 phasor~
55;
#N canvas 0 0 450 300 inner 0;
#X obj 200 9 inlet~;
#X obj 10 9 inlet;
#X obj 10 50 voice~ 700;
#X obj 10 90 throw~ \$0-bus;
#X connect 0 0 2 0;
#X connect 2 0 3 0;
#X restore 10 60 pd inner;
#X floatatom 9 9 5 0 0 0 - - -;
#X obj 10 90 catch~ \$0-bus;
#X obj 10 120 rev3~;
#X obj 10 150 mystery~;
#X obj 10 190 dac~;
#X connect 1 0 3 1;
#X connect 2 0 3 1;
#X connect 4 0 3 0;
#X connect 4 0 1 0;
#X connect 5 0 6 0;
#X connect 6 0 7 0;
#X connect 7 0 8 1;
"""
ABSTRACTION = r"""#N canvas 0 0 450 300 12;
#X obj 9 9 inlet~;
#X obj 9 39 lop~ \$1;
#X obj 9 69 outlet~;
#X connect 0 0 1 0;
#X connect 1 0 2 0;
"""


def test_a_pure_data_patch_is_read_through_subpatches_abstractions_and_buses(tmp_path):
    (tmp_path / "patch.pd").write_text(PATCH)
    (tmp_path / "voice~.pd").write_text(ABSTRACTION)
    done = colla("optimize", "patch.pd", "--quality", 0.5, "-o", "patch.asco", cwd=tmp_path)
    assert "patch.pd:17:1: warning: mystery~ has no counterpart" in done.stderr
    assert "dsp::rev_9" in front(done.stdout)[-1][2]
    graph = colla("graph", tmp_path / "patch.asco").stdout
    for source in ("osc_0", "phasor_1"):
        path = f"{source} sum5_0 lop_5 rev_9 mystery_10 dac_11_1".replace(" ", " -> dsp::")
        assert path in graph
    assert re.search(r"cutoff +<- 700", graph) and re.search(r"frequency +<- 55", graph)


@pytest.mark.parametrize("text, phrase",
                         [("", "not a Pure Data patch"),
                          (PATCH[: PATCH.index("#X restore")],
                           "patch.pd:6:1: error: this sub"),
                          (PATCH + "#X connect 99 0 1 0;", "patch.pd:26:1: error: this connection"),
                          ("#N canvas 0 0 9 9 9;\n#X obj 0 0 patch;", "nested at most 32"),
                          ("#N canvas 0 0 9 9 9;\n#X obj 0 0 metro;", "no signal objects"),
                          (PATCH + "#X connect 7 0 6 0;", "cycle")],
                         ids=range(6))
def test_a_bad_patch_is_an_error(tmp_path, text, phrase):
    (tmp_path / "patch.pd").write_text(text)
    assert phrase in colla("optimize", "patch.pd", cwd=tmp_path, status=1).stderr
