"""After a seek or a leap, the sound goes on from where a full run has it."""
import json

import numpy as np
import pytest
import soundfile

from support.following import melody
from support.harness import rehearse, render, run_command
from support.takes import Note, in_a_row, write_midi

RATE_HZ = 48000
FADE_FRAMES = RATE_HZ // 100
# The tape's steepest slope is 0.03 for each sample, so this is a tenth of a sample.
TOLERANCE = 3e-3


def write_tapes(folder):
    time_s = np.arange(12 * RATE_HZ) / RATE_HZ
    soundfile.write(folder / "tape.wav", 0.4 * np.sin(2 * np.pi * (300 + 11 * time_s) * time_s), RATE_HZ, "FLOAT")
    soundfile.write(folder / "short.wav", 0.4 * np.sin(2 * np.pi * 310 * time_s[:33333]), 44100, "FLOAT")
    soundfile.write(folder / "ramp.wav", time_s / 12, RATE_HZ, "FLOAT")


def voices(random):
    """Each is an equation that writes $$a, and a maker of actions. Names that end in _ are numbered later."""
    def number(least, most):
        return round(float(random.uniform(least, most)), 3)

    def one_of(*makers):
        return lambda: makers[random.integers(len(makers))]()

    def gate():
        return f"$go_ := {int(random.random() < 0.7)}"

    def curve():
        shape = random.choice(["linear", "sine", "quad"])
        return f'curve {{ $$speed_ {{ {{{number(0.5, 1)}}} @type "{shape}" {number(0.3, 3)} {{{number(1, 1.5)}}} }} }}'

    return [
        ('$$a_ := dsp::sampler["tape.wav"](1)', None),
        ('$$a_ := dsp::sampler["tape.wav", voices = 2]($go_, $pitch_, 0.5, $start_, $speed_, 0.7)',
         one_of(gate, gate, lambda: f"$pitch_ := {number(-7, 7)}", lambda: f"$start_ := {number(0, 9)}",
                lambda: f"$speed_ := {number(-1, 2)}")),
        ('$$a_ := dsp::sampler["short.wav", loop_start = 0.11]($go_, speed = $speed_)',
         one_of(gate, lambda: f"$speed_ := {number(-2, 2)}")),
        ('$$a_ := dsp::sampler["tape.wav", voices = 1]($go_, speed = $$speed_)', one_of(gate, curve)),
        (f"$$a_ := dsp::adsr($go_, {number(0, 2)}, {number(0, 2)}, $sustain_, {number(0.1, 4)})",
         one_of(gate, gate, lambda: f"$sustain_ := {number(0, 1)}")),
        (f"$$a_ := dsp::smooth($level_, {number(0.1, 3)})", lambda: f"$level_ := {number(0, 1)}"),
        ("$$a_ := dsp::osc($hz_)", lambda: f"$hz_ := {number(0.1, 900)}"),
        ("$$a_ := dsp::triangle($hz_)", lambda: f"$hz_ := {number(0.1, 900)}"),
        ("$$a_ := dsp::noise()", None),
        ('$$a_ := dsp::sampler["tape.wav"]($go_, gain = 0.2)',
         one_of(gate, lambda: f"patch @fade := {number(0.5, 3)} s {{ := out_(0.25) }}",
                lambda: f"loop {number(0.7, 1.5)} {{ $go_ := 1 }} during [3#]")),
    ]


def random_score(random):
    chosen = [voices(random)[i] for i in random.permutation(10)[:6]]
    lines = ["BPM 120"]
    for channel, (equation, _) in enumerate(chosen):
        node, inputs = equation.split(":= ")[1].rsplit("(", 1)
        kind, _, arguments = node.rstrip("]").partition("[")
        patch = f"patch {{ $$a_ := dsp::node_({inputs}\n := dsp::out_($$a_) }}".replace("_", str(channel))
        lines += [f"@dsp_def dsp::node{channel} := {kind}({arguments})",
                  f"@dsp_def dsp::out{channel} := dsp::output({channel})", patch]
    beats = [0.0]
    for index in range(14):
        length = float(random.choice([0.5, 1, 1.5, 3]))
        beats.append(beats[-1] + length)
        lines.append(f"NOTE C4 {length} e{index}")
        for channel, (_, action) in enumerate(chosen):
            if action and random.random() < 0.6:
                text = action().replace("out_", "dsp::out_").replace("_", str(channel))
                lines.append(f"group {{ {random.integers(4) / 4} {text} }}")
    return "\n".join(lines) + "\n", beats


@pytest.mark.parametrize("seed", range(12))
def test_any_place_of_any_score_sounds_as_in_the_full_run(tmp_path, seed):
    write_tapes(tmp_path)
    random = np.random.default_rng(seed)
    score, beats = random_score(random)
    whole = render(tmp_path, score, "--duration", beats[-1] / 2 + 2).sound
    index = random.integers(1, 13)
    for place, beat in ((f"e{index}", beats[index]), (beats[index] + 0.25,) * 2):
        part = render(tmp_path, score, "--from", place, "--duration", 2).sound[FADE_FRAMES:]
        expected = whole[round(beat * RATE_HZ / 2) + FADE_FRAMES:][:len(part)]
        assert np.abs(expected).max() > 0.1
        assert np.abs(part - expected).max(0) == pytest.approx(0, abs=TOLERANCE), score


def tape_score(inputs="$go", before="", after=""):
    return (f'BPM 60\n{before}\npatch {{ $$a := dsp::sampler["ramp.wav"]({inputs})\n {after}\n'
            " := dsp::output[0]($$a) }\nNOTE C4 4\n $go := 1\nNOTE D4 4 B\nNOTE E4 1\n")


def test_echoes_and_reverberation_are_the_same_once_they_have_filled(tmp_path):
    write_tapes(tmp_path)
    score = """BPM 60
        patch { $$tape := dsp::sampler["tape.wav"](1)
                $$echo := dsp::echo[1]($$tape, 0.1, 0.3)
                $$wet := dsp::convolve["short.wav"]($$echo)
                $$soft := dsp::gain($$wet, 0.001)
                := dsp::output[0]($$soft) }
        NOTE C4 4
        NOTE D4 4 B"""
    whole = render(tmp_path, score, "--duration", 8).sound[7 * RATE_HZ:]
    part = render(tmp_path, score, "--from", "B", "--duration", 4).sound[3 * RATE_HZ:]
    assert np.abs(whole).max() > 0.005 and part == pytest.approx(whole, abs=1e-5)


def test_a_tape_follows_the_nodes_that_steer_its_speed(tmp_path):
    write_tapes(tmp_path)
    score = tape_score("$go, speed = $$speed", "$rate := 1\ngroup { 1 $rate := 0.5 }",
                       "$$glide := dsp::smooth($rate, 2)\n $$lfo := dsp::osc(0.7)\n $$wow := dsp::gain($$lfo, 0.3)\n"
                       " $$speed := dsp::mix($$glide, $$wow)")
    whole = render(tmp_path, score, "--duration", 5).sound[-1, 0]
    part = render(tmp_path, score, "--from", "B", "--duration", 1).sound[-1, 0]
    assert 12 * whole > 3 and 12 * part == pytest.approx(12 * whole, abs=2 / RATE_HZ)


def test_a_stretched_file_goes_on(tmp_path):
    write_tapes(tmp_path)
    score = ('BPM 60\npatch { $$frames := dsp::stretch["tape.wav"](1, 2)\n $$a := dsp::ifft($$frames)\n'
             " := dsp::output[0]($$a) }\nNOTE C4 4\nNOTE D4 4 B\n")
    sound = render(tmp_path, score, "--from", "B", "--duration", 1).sound[RATE_HZ // 2:][:4800, 0]
    heard_hz = np.abs(np.fft.rfft(sound * np.hanning(4800), RATE_HZ)).argmax()
    assert heard_hz == pytest.approx(300 + 22 * 2 * 4.55, abs=3)


def test_the_sound_does_not_begin_with_a_click(tmp_path):
    write_tapes(tmp_path)
    slow_sine = "BPM 60\npatch { $$a := dsp::osc(0.0625)\n := dsp::output[0]($$a) }\nNOTE C4 4\nNOTE D4 4 B"
    for score in tape_score(), slow_sine:
        sound = render(tmp_path, score, "--from", "B", "--duration", 0.1).sound[:, 0]
        assert sound[-1] > 0.3 and np.abs(np.diff(sound, prepend=0)).max() < 0.005


def test_the_tape_waits_for_the_player(tmp_path):
    write_tapes(tmp_path)
    take = write_midi(tmp_path / "take.mid", [Note(2, 1, 62), Note(6, 1, 64)])
    sound = rehearse(tmp_path, tape_score(), take, "--from", "B", "--duration", 4).sound[:, 0]
    assert not sound[:2 * RATE_HZ].any()
    assert 12 * sound[3 * RATE_HZ] == pytest.approx(5, abs=2 / RATE_HZ)


LOOPER = """BPM 60
    @dsp_def dsp::looper := dsp::buffer(4, loop = 1, fade = 0 {options})
    patch {{ $$in := dsp::sampler["ramp.wav"](1, start = 6)
            $$a := dsp::looper($$in, $record, $play)
            := dsp::output[0]($$a) }}
    NOTE C4 2
        $record := 1
    NOTE D4 1
        $record := 0
        $play := 1
    NOTE E4 1 B
    NOTE F4 1
    NOTE G4 1
    NOTE A4 1
    NOTE B4 1
"""


def test_a_stand_in_plays_for_a_passage_that_has_not_been(tmp_path):
    write_tapes(tmp_path)
    assert not render(tmp_path, LOOPER.format(options=""), "--from", "B", "--duration", 1).sound.any()
    score = LOOPER.format(options=', stand_in = "ramp.wav"')
    sound = 12 * render(tmp_path, score, "--from", "B", "--duration", 2).sound[:, 0]
    assert sound[[RATE_HZ // 2, 3 * RATE_HZ // 2]] == pytest.approx([1.5, 0.5], abs=1e-5)
    assert 12 * render(tmp_path, score, "--duration", 3).sound[-1, 0] == pytest.approx(7, abs=1e-4)


def test_what_was_recorded_survives_a_restart_at_its_own_length(tmp_path):
    """The player holds the first note for 2.5 s, and the score then goes back to B."""
    write_tapes(tmp_path)
    score = LOOPER.format(options=', stand_in = "short.wav"')
    score = score.replace("NOTE F4 1", "NOTE F4 1\n antescofo::playfromlabel B")
    take = write_midi(tmp_path / "take.mid", [Note(0.5, 2.5, 60), Note(3, 1, 62), Note(4, 3, 64), Note(7, 1, 65)])
    sound = 12 * rehearse(tmp_path, score.replace("E4 1", "E4 3"), take, "--duration", 9).sound[:, 0]
    at = np.array([7.5, 8.25, 8.75]) * RATE_HZ
    assert sound[at.astype(int)] == pytest.approx(6.5 + np.array([1.5, 2.25, 0.25]), abs=1e-3)


def test_what_was_frozen_survives_a_restart(tmp_path):
    score = """BPM 60
        patch { $$tone := dsp::osc($hz)
                $$bins := dsp::fft[1024]($$tone)
                $$ice := dsp::freeze($$bins, $hold)
                $$a := dsp::ifft($$ice)
                := dsp::output[0]($$a) }
        $hz := 750
        NOTE C4 1
            1/2 $hold := 1
            1/4 $hz := 3000
        NOTE D4 1 B
        NOTE E4 1
            antescofo::playfromlabel B"""
    sound = render(tmp_path, score, "--duration", 2.9).sound[-24000:, 0]
    assert 2 * np.abs(np.fft.rfft(sound * np.hanning(24000))).argmax() == pytest.approx(750, abs=4)


KEYS = melody(40, seed=2)
SKIPPING = in_a_row(KEYS[:8] + KEYS[28:], 0.5, 0.25)


def leap(folder, head, actions):
    score = head + "BPM 240\n" + "".join(f"NOTE {key} 1\n{actions(index)}\n" for index, key in enumerate(KEYS))
    run = rehearse(folder, score, write_midi(folder / "take.mid", SKIPPING))
    assert len(run.of_type("missed")) >= 20 and run.events[-1]["index"] == 40
    return run


@pytest.mark.parametrize("action", ["$go := 1", "1/2 $go := 1", "group { 1/2 $go := 1 }", "$ring := 1"])
def test_a_leap_does_not_strike_what_it_passes(tmp_path, action):
    soundfile.write(tmp_path / "bell.wav", np.full(RATE_HZ // 10, 0.1), RATE_HZ, "FLOAT")
    head = ('patch { $$a := dsp::sampler["bell.wav", voices = 64]($go)\n := dsp::output[0]($$a) }\n'
            "whenever ($ring) @override { $go := 1 }\n")
    run = leap(tmp_path, head, lambda index: f"lamp {index}\n{action}")
    assert 0.1 <= run.sound.max() < 0.21
    assert [message["args"][0] for message in run.messages("lamp")] == list(range(40))


def test_the_tape_leaps_with_the_player(tmp_path):
    write_tapes(tmp_path)
    head = ('patch { $$a := dsp::sampler["ramp.wav"]($go)\n := dsp::output[0]($$a)\n'
            ' $$b := dsp::sampler["ramp.wav", voices = 1]($later)\n := dsp::output[1]($$b) }\n')
    run = leap(tmp_path, head, lambda index: {0: "$go := 1", 20: "$later := 1"}.get(index, ""))
    last = round(run.events[-1]["time"] * RATE_HZ)
    assert 12 * run.sound[last] == pytest.approx([39 / 4, 19 / 4], abs=0.01)
    assert np.abs(np.diff(run.sound[:last], axis=0)).max() < 0.005


def test_a_marked_output_sends_its_last_values_after_a_seek(tmp_path):
    score = """oscsend lights : 9001 @restore
        oscsend wash : 9001 "/wash" @restore
        oscsend bells : 9002 "/bell"
        NOTE C4 1
            lights "/left" 1 red
            lights "/right" 0.5
            wash 3
            bells 1
        NOTE D4 1
            lights "/left" 0 blue
            wash 4
        NOTE E4 1 B
            lights "/right" 1"""
    run = render(tmp_path, score, "--from", "B")
    assert [(message["time"], message["to"], message["args"]) for message in run.messages()] == [
        (0, "lights", [0, "blue"]), (0, "lights", [0.5]), (0, "wash", [4]), (0, "lights", [1])]


def test_a_function_may_still_be_called_restore(tmp_path):
    run = render(tmp_path, "@fun_def restore($x) { $x + 1 }\nprint (@map(@restore, [1])) @restore(4)\n$f := @restore\n")
    assert run.messages()[0]["args"] == [2, 5]


def test_a_recording_from_before_sound_resumed_replays_as_it_sounded(tmp_path):
    write_tapes(tmp_path)
    assert render(tmp_path, tape_score(), "--from", "B", "--duration", 1, "--record", "night").sound.any()
    path = tmp_path / "night/recording.json"
    settings = json.loads(path.read_text())
    del settings["resumes_sound"]
    path.write_text(json.dumps(settings))
    assert not run_command(tmp_path, "replay", "night").sound.any()


@pytest.mark.parametrize("definition", [':= dsp::sampler("ramp.wav", oversample = 2)',
                                        ': $ -> $$(256), $ := dsp::sampler("ramp.wav")'])
def test_a_wrapped_node_goes_on_too(tmp_path, definition):
    write_tapes(tmp_path)
    score = (f"BPM 60\n@dsp_def dsp::tape {definition}\npatch {{ $$a := dsp::tape($go)\n"
             " := dsp::output[0]($$a) }\nNOTE C4 4\n $go := 1\nNOTE D4 4 B\n")
    assert 12 * render(tmp_path, score, "--from", "B", "--duration", 1).sound[-1, 0] == pytest.approx(5, abs=0.002)
