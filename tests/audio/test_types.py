"""Type inference, the errors of `colla check`, and what `colla graph` shows."""
import re

import numpy as np
import pytest

from audio.sound import (RATE, db, delayed, level_at, noise, play, refusal, score_of, sine, through,
                         write_sound)
from support.harness import colla, render, write_score

CLASHES = [
    ("o = osc(); r = resample(44100)", "$$o := dsp::o(1); $$y := dsp::r($$o)",
     ["dsp::r writes $$y at a rate of 44100 Hz", "dsp::speaker0 reads it at 48000 Hz",
      "dsp::resample(48000)", "is set here"]),
    ("o = osc(); d = decimate(2); m = mix()",
     "$$o := dsp::o(1); $$d := dsp::d($$o); $$y := dsp::m($$o, $$d)", ["dsp::d", "dsp::m", "rate"]),
    ("o = osc(); f = fft()", "$$o := dsp::o(1); $$y := dsp::f($$o)",
     ["dsp::f writes elements of type spectrum[1024", "dsp::speaker0 takes number", "dsp::ifft"]),
    ("o = osc(); i = ifft()", "$$o := dsp::o(1); $$y := dsp::i($$o)", ["put a dsp::fft"]),
    ("a = fft(512); b = fft(); m = mix(); i = ifft()",
     "$$a := dsp::a(0); $$b := dsp::b(0); $$m := dsp::m($$a, $$b); $$y := dsp::i($$m)",
     ["dsp::b", "dsp::m", "the same size and hop"]),
    ("c = camera(0); g = gain()", "$$c := dsp::c(); $$y := dsp::g($$c, 1)",
     ["dsp::c writes elements of type image", "dsp::g takes number"]),
    ("o = osc(); s = speedtracking()", "$$y := dsp::o(1); $v := dsp::s($$y)",
     ["only dsp::camera gives images"]),
    ("g = gain()", "$$y := dsp::g(1, 2, 3)", ["dsp::g has 2 inputs (in, factor)", "gives it 3"]),
    ("g = gain()", "$$y := dsp::g(1)", ["wire `factor`"]),
    ("o = osc()", "$$y, $$z := dsp::o(1)", ["dsp::o has 1 output", "gives it 2"]),
    ("p = pitch()", "$$y := dsp::p(0)", ["is a control, but $$y is a signal", "dsp::smooth"]),
    ("a = gain(); b = gain()", "$$x := dsp::a($$y, 1); $$y := dsp::b($$x, 1)",
     ["the cycle dsp::a -> dsp::b -> dsp::a", "dsp::delay"]),
    ("a = osc(); b = osc()", "$$y := dsp::a(1); $$y := dsp::b(1)", ["two writers", "dsp::mix"]),
    ("a = osc()", "$$y := dsp::a(1); $$z := dsp::a(1)", ["two equations"]),
    ("a = lowpas()", "$$y := dsp::a(1)", ["did you mean `lowpass`?"]),
    ("a = lowpass()", "$$y := dsp::a(1, cutof = 2)", ["did you mean `cutoff`?"]),
    ("a = osc(oversampel = 2)", "$$y := dsp::a(1)", ["did you mean `oversample`?"]),
    ("a = osc(oversample = 3)", "$$y := dsp::a(1)", ["2, 4 or 8"]),
    ("a = osc(undersample = 2)", "$$y := dsp::a(1)", ["cannot be undersampled"]),
    ("a = output(64)", ":= dsp::a(1)", ["from 0 to 63, not 64"]),
    ("a = delay()", "$$y := dsp::a(1)", ["needs one length"]),
    ("a = delay(1e9)", "$$y := dsp::a(1)", ["from 0 to 600"]),
    ("a = fft(1000); b = ifft()", "$$s := dsp::a(0); $$y := dsp::b($$s)", ["power of two"]),
    ("a = fft(64, 64); b = ifft()", "$$s := dsp::a(0); $$y := dsp::b($$s)", ["leave gaps"]),
    ('a = noise("red")', "$$y := dsp::a()", ["the choices are white, pink"]),
    ("a : $ -[44100]-> $$ = osc()", "$$y := dsp::a(1)", ["44100 Hz", "dsp::resample(48000)"]),
    ("a : $, $ -> $$ = gain()", "$$y := dsp::a(1, 1)", ["`in` of gain is a signal"]),
    ("a : $, $ -> $$ = osc()", "$$y := dsp::a(1)", ["has 2 inputs, but osc has 1"]),
]


@pytest.mark.parametrize("nodes, equations, phrases", CLASHES)
def test_a_clash_names_its_place_its_ends_and_its_cure(tmp_path, nodes, equations, phrases):
    message = refusal(tmp_path, score_of(nodes, equations))
    assert re.match(r"score\.asco:\d+:\d+: error: ", message)
    for phrase in phrases:
        assert phrase in message


def test_nodes_past_the_memory_limit_are_refused(tmp_path):
    nodes = ";".join(f"d{i} = delay(600)" for i in range(50))
    assert "limit of 4 GiB" in refusal(tmp_path, score_of(nodes, "", outputs=""))


def test_a_misspelt_channel_gets_a_warning(tmp_path):
    run = play(tmp_path, "o = osc()", "$$wetter := dsp::o(1)", 0.01, outputs="weter")
    assert "nothing writes $$weter, so it is silent; did you mean `$$wetter`?" in run.stderr


LOOP = ("a = gain(); b = gain()", "$$x := dsp::a(3, 1); $$y := dsp::b($$x, 2)")
CLOSING = "patch { $$x := dsp::a($$y, 1) }"


def test_a_certain_cycle_is_an_error_and_a_possible_one_is_refused_when_it_comes(tmp_path):
    assert "cycle" in refusal(tmp_path, score_of(*LOOP) + CLOSING)
    run = play(tmp_path, *LOOP, actions=f"whenever ($go) {{ {CLOSING} }}\n0.5 $go := 1")
    assert len(run.warnings) == 1 and "refused" in run.warnings[0]
    assert np.all(run.sound == 6)


def test_a_patch_fades_in_and_is_undone_by_abort(tmp_path):
    run = play(
        tmp_path, *LOOP,
        actions="0.25 patch louder @fade := 100 ms { $$x := dsp::a(4, 1) }\n"
        "0.25 abort louder")
    assert run.sound[[11999, 14400, 16800, 23999, -1], 0] == pytest.approx([6, 7, 8, 8, 6])


def test_a_rate_flows_from_an_annotation_to_its_neighbours(tmp_path):
    out = play(tmp_path, "o = osc(); f : $$, $ -[8000]-> $$ = onepole(); r = resample()",
               "$$o := dsp::o(3000); $$f := dsp::f($$o, 1000); $$y := dsp::r($$f)").sound[2000:, 0]
    pole = np.exp(-2 * np.pi * 1000 / 8000)
    assert level_at(
        out, 3000) == pytest.approx(
        (1 - pole) / abs(1 - pole * np.exp(-0.75j * np.pi)),
        rel=1e-4)


def test_a_resampler_may_be_annotated_with_the_rate_that_it_takes(tmp_path):
    score = "@dsp_def dsp::up : $$ -[8000]-> $$ := dsp::resample(48000)\n" + score_of(
        "o = osc()", "$$o := dsp::o(100); $$y := dsp::up($$o)")
    assert re.search(r"-> \$\$o +elastic\(8000 Hz", colla("graph", write_score(tmp_path, score)).stdout)


def test_a_control_splits_an_elastic_block_and_waits_for_a_buffered_one(tmp_path):
    out = play(
        tmp_path, "a = gain(); b : $$(256), $ -> $$(256) = gain(); c : $$(100), $ -> $$ = gain()",
        "$$a := dsp::a(1, $g); $$b := dsp::b(1, $g); $$c := dsp::c($$b, $g)", 0.1,
        "$g := 0\n0.0125 $g := 1", "a b c").sound
    assert list(np.argmax(out > 0, axis=0)) == [600, 768, 768]


def test_only_what_leads_somewhere_runs(tmp_path):
    out = play(tmp_path, "o = osc()", "$$o := dsp::o(441)",
               actions="0.501 patch { := dsp::speaker0($$o) }").sound[:, 0]
    assert db(out - delayed(sine(441), 24048)).max() < -110


def test_undersampled_branches_stay_aligned_with_the_others(tmp_path):
    out = play(tmp_path,
               "o = osc(); a = gain(undersample = 2); b = gain(undersample = 4); m = mix()",
               "$$o := dsp::o(900); $$a := dsp::a($$o, 1); $$b := dsp::b($$a, -2);"
               "$$y := dsp::m($$o, $$a, $$b)", outputs="y o").sound[1000:]
    assert db(out[:, 0]).max() < -60
    assert db(out[:, 1] - delayed(sine(900), 24 + 48 + 48)[1000:]).max() < -110


def test_lv2_plug_ins_take_controls_by_name(tmp_path):
    run = play(tmp_path, 'o = osc(); r = lv2("http://drobilla.net/plugins/mda/RingMod")',
               "$$o := dsp::o(5000); $$y := dsp::r($$o, $$o, freq = $f, fine = 0, feedback = 0)",
               actions="$f := 0.125\n0.5 $f := 0.25")
    # Its `freq` spans 16 kHz.
    for half, hz in zip(np.split(run.sound[:, 0], 2), (2000, 4000)):
        assert [level_at(half, 5000 + side * hz)
                for side in (-1, 0, 1)] == pytest.approx([0.5, 0, 0.5], abs=0.01)


def test_an_lv2_plug_in_is_one_block_late(tmp_path):
    out = through(tmp_path, noise(), 'lv2("MDA Overdrive", block = 100)',
                  "0, drive = 0, muffle = 0, output = 0.5")
    assert db(out - delayed(noise(), 100)).max() < -100


def test_a_missing_plug_in_or_port_is_named(tmp_path):
    assert "no LV2 plug-in" in refusal(tmp_path, score_of('r = lv2("urn:nothing")', "", outputs=""))
    assert "did you mean `drive`?" in refusal(
        tmp_path, score_of('r = lv2("MDA Overdrive")', "$$y := dsp::r(0, 0, drve = 1)"))


PIECE = score_of(
    "mic = input(0); f = fft(512); i = ifft(); down = resample(24000); up = resample();"
    "g : $$(128), $ -> $$ = gain(); m = mix(); idle = osc()",
    "$$x := dsp::mic(); $$s := dsp::f($$x); $$a := dsp::i($$s); $$l := dsp::down($$x);"
    "$$g := dsp::g($$l, $level); $$b := dsp::up($$g); $$y := dsp::m($$a, $$b); $$i := dsp::idle(1)"
) + "NOTE D4 1 plain\npatch { $$y := dsp::m($$x) }\n"


def graph(folder, *options, score=PIECE):
    return colla("graph", write_score(folder, score), *options).stdout


def test_graph_prints_types_and_the_true_latency_of_each_path(tmp_path):
    text = graph(tmp_path)
    for phrase in ["elastic(48000 Hz, 64, number)", "buffered(24000 Hz, 128, number)",
                   "periodic(2.66667 ms, spectrum[512, hop 128, hann])", "aperiodic(number)",
                   "dsp::idle: osc (idle"]:
        assert phrase in text
    latencies = sorted(int(frames) for frames in re.findall(r"speaker0: (\d+) samples", text))
    click = PIECE.replace("dsp::input(0)", "dsp::gain()").replace("dsp::mic()", "dsp::mic($k, 1)")
    click = click.replace("NOTE C4", f"$k := 1\n{1 / RATE:.12f} $k := 0\nNOTE C4")
    out = render(tmp_path, click, "--duration", 0.1).sound[:, 0]
    assert latencies == list(np.flatnonzero(out > 0.4))


def test_graph_shows_any_place_and_draws_it(tmp_path):
    assert "dsp::mic -> dsp::m -> dsp::speaker0: 0 samples" in graph(tmp_path, "--from", "plain")
    drawing = graph(tmp_path, "--dot")
    assert drawing.startswith("digraph") and len(re.findall(r"n\d+ -> n\d+", drawing)) == 8


def test_names_stay_text_in_a_drawing(tmp_path):
    write_sound(tmp_path / 'a"&.wav', noise())
    score = r'patch { $$n := dsp::sampler["a\"&.wav"](1) }' + "\nNOTE C4 1\n"
    assert r'label="dsp::sampler[a\"&amp;.wav]\nsampler"' in graph(tmp_path, "--dot", score=score)
