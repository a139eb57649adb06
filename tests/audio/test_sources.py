"""Each source node against its mathematics."""
import numpy as np
import pytest
import soundfile
from scipy import signal

from audio.sound import (RATE, db, feed, level_at, noise, peak_hz, play, printed, refusal, rms,
                         score_of, sine, strongest_stray, times, write_sound)


@pytest.mark.parametrize("hz", [0.37, 440, 997.123, 19999, -300])
def test_the_sine_is_within_100_db_of_the_true_one(tmp_path, hz):
    out = play(tmp_path, "a = osc()", f"$$y := dsp::a({hz})", 20).sound[:, 0]
    error_db = db(out - sine(hz, 20)).max()
    print(f"note: the sine at {hz} Hz is within {error_db:.1f} dB")
    assert error_db < -115


def test_the_sine_follows_a_curve_at_every_sample(tmp_path):
    out = play(tmp_path, "a = osc()", "$$y := dsp::a($$f)",
               actions="curve { $$f { {100} 1 {1100} } }").sound[:, 0]
    turns = np.concatenate([[0], np.cumsum(100 + 1000 * times())[:-1]]) / RATE
    assert db(out - np.sin(2 * np.pi * turns)).max() < -90


WAVES = {"saw": lambda k: 2 / np.pi / k,
         "square": lambda k: 4 / np.pi / k * (k % 2),
         "triangle": lambda k: 8 / (np.pi * k) ** 2 * (k % 2)}


@pytest.mark.parametrize("hz", [101, 1237, 7001])
@pytest.mark.parametrize("wave", WAVES)
def test_classic_waves_have_their_harmonics_and_no_aliases(tmp_path, wave, hz):
    out = play(tmp_path, f"a = {wave}()", f"$$y := dsp::a({hz})").sound[:, 0]
    for k in {1, 2, 18000 // hz - 1, 18000 // hz}:
        assert level_at(out, k * hz) == pytest.approx(WAVES[wave](k), rel=0.01, abs=1e-6)
    assert strongest_stray(out, np.arange(hz, RATE / 2, hz)) < -100


def test_waves_have_their_shapes(tmp_path):
    out = play(tmp_path, "a = saw(); b = triangle(); c = square()",
               "$$a := dsp::a(30); $$b := dsp::b(30); $$c := dsp::c(30, 0.25)",
               outputs="a b c").sound
    angle = 2 * np.pi * 30 * times()
    ideal = [signal.sawtooth(angle + np.pi), signal.sawtooth(angle + np.pi / 2, 0.5),
             signal.square(angle, 0.25)]
    assert np.median(np.abs(out.T - ideal), axis=1).max() < 0.005


def test_a_wavetable_is_a_list_of_harmonics_or_a_cycle(tmp_path):
    def wave(hz, rate=RATE):
        return sine(hz, 1, rate) + 0.25 * sine(3 * hz, 1, rate)

    write_sound(tmp_path / "cycle.wav", wave(1, 600))
    out = play(tmp_path, 'a = wavetable([1, 0, 0.25]); b = wavetable("cycle.wav");'
               'c = wavetable("cycle.wav")',
               "$$a := dsp::a(330); $$b := dsp::b(330); $$c := dsp::c(9000)", outputs="a b c").sound
    assert db(out.T - [wave(330), wave(330), sine(9000)]).max() < -100


@pytest.mark.parametrize("colour, slope_db, level", [("white", 0, 3 ** -0.5), ("pink", -3, 0.2)])
def test_noise_has_its_colour(tmp_path, colour, slope_db, level):
    out = play(tmp_path, f'a = noise("{colour}"); b = noise("{colour}")',
               "$$a := dsp::a(); $$b := dsp::b()", 10, outputs="a b").sound
    hz, power = signal.welch(out[:, 0], RATE, nperseg=4096)
    octaves = [10 * np.log10(power[(hz >= low) & (hz < 2 * low)].mean())
               for low in 62.5 * 2 ** np.arange(8)]
    assert np.diff(octaves) == pytest.approx(slope_db, abs=0.7)
    assert rms(out) == pytest.approx(level, rel=0.05)
    assert abs(np.corrcoef(np.diff(out.T))[0, 1]) < 0.01


def test_the_envelope_has_four_straight_stages(tmp_path):
    run = play(tmp_path, "a = adsr()", "$$y, $done := dsp::a($gate, 0.1, 0.2, 0.5, 0.1)",
               actions='whenever ($done) { print 1 }\n0.1 $gate := 1\n0.5 $gate := 0')
    ideal = np.interp(times(), [0.1, 0.2, 0.4, 0.6, 0.7], [0, 1, 0.5, 0.5, 0])
    assert np.abs(run.sound[:, 0] - ideal).max() < 1e-6
    assert printed(run)[:, 0] == pytest.approx([0.7], abs=65 / RATE)


def test_smooth_glides_and_periodicize_holds(tmp_path):
    out = play(tmp_path, "a = smooth(); b = periodicize(10); c = expand(4800)",
               "$$a := dsp::a($v, 0.2); $$p := dsp::b($v); $$b := dsp::c($$p)",
               actions="$v := 1\n0.25 $v := 3", outputs="a b").sound
    assert np.abs(out[:, 0] - np.interp(times(), [0.25, 0.45], [1, 3])).max() < 1e-6
    assert np.array_equal(out[:, 1], np.where(np.arange(RATE) < 0.3 * RATE, 1, 3))


def test_the_sampler_overlaps_exact_copies_and_reports_each_end(tmp_path):
    sound = noise(0.3)
    write_sound(tmp_path / "s.wav", sound)
    run = play(tmp_path, 's = sampler("s.wav")', "$$y, $done := dsp::s($go)",
               actions="whenever ($done) { print 1 }\n0.1 $go := true\n0.10001 $go := true")
    ideal = np.zeros(RATE)
    for start in (4800, 9601):
        ideal[start:start + len(sound)] += sound
    assert np.abs(run.sound[:, 0] - ideal).max() < 1e-7
    assert printed(run)[:, 0] == pytest.approx([0.4, 0.5], abs=66 / RATE)


@pytest.mark.parametrize("file_rate, semitones", [(44100, 0), (22050, 7), (96000, -12), (RATE, 19)])
def test_the_sampler_converts_rate_and_pitch(tmp_path, file_rate, semitones):
    write_sound(tmp_path / "s.wav", sine(1000, 4, file_rate), file_rate)
    out = play(tmp_path, 's = sampler("s.wav")', f"$$y := dsp::s(1, {semitones}, 0.5)").sound[:, 0]
    assert db(out - 0.5 * sine(1000 * 2 ** (semitones / 12)))[500:].max() < -80


def test_the_sampler_drops_what_would_alias(tmp_path):
    write_sound(tmp_path / "s.wav", sine(15000, 3))
    out = play(tmp_path, 's = sampler("s.wav")', "$$y := dsp::s(1, 12)").sound[500:, 0]
    assert db(out).max() < -80


def test_a_loop_is_seamless_until_it_is_stopped(tmp_path):
    write_sound(tmp_path / "s.wav", sine(500, 0.3, 44100), 44100)
    out = play(tmp_path, 's = sampler("s.wav", loop_start = 0.1, loop_end = 0.2)',
               "$$y := dsp::s($go, 3)", actions="$go := 1\n0.8 $go := 0").sound[:, 0]
    ideal = sine(500 * 2 ** 0.25) * np.interp(times(), [0.8, 0.81], [1, 0])
    assert db(out - ideal)[500:].max() < -80


def test_a_chord_is_played_in_one_instant_and_the_oldest_voice_is_stolen(tmp_path):
    write_sound(tmp_path / "s.wav", sine(400, 5))
    notes = "\n".join(f"$pitch := {pitch}\n$go := 1" for pitch in (0, 12, 24))
    out = play(tmp_path, 's = sampler("s.wav", voices = 2)', "$$y := dsp::s($go, $pitch)",
               actions=notes).sound[1000:, 0]
    assert [level_at(out, hz) for hz in (400, 800, 1600)] == pytest.approx([0, 1, 1], abs=1e-3)


def test_a_stereo_file_is_mixed_or_kept(tmp_path):
    pair = np.stack([noise(1, 1), noise(1, 2)], axis=1)
    write_sound(tmp_path / "s.wav", pair)
    out = play(tmp_path, 'a = sampler("s.wav"); b = sampler("s.wav", channels = 2)',
               "$$m := dsp::a(1); $$l, $$r := dsp::b(1)", outputs="m l r").sound
    assert np.abs(out[:, 0] - pair.mean(axis=1)).max() < 1e-7
    assert np.array_equal(out[:, 1:], pair)


def test_the_buffer_plays_back_what_it_recorded(tmp_path):
    sound = noise(1)
    out = feed(tmp_path, sound, "b = buffer(2, fade = 0)", "$$y := dsp::b($$x, $rec, $go, $speed)",
               "0.1 $rec := 1\n0.1 $rec := 0\n0.1 $go := 1\n0.3 $speed := -1\n$go := 1").sound[:, 0]
    ideal = np.zeros(RATE)
    ideal[14400:19200], ideal[28800:33600] = sound[4800:9600], sound[4800:9600][::-1]
    assert np.array_equal(out, ideal)


def test_the_buffer_plays_while_it_records(tmp_path):
    out = feed(tmp_path, sine(600), "b = buffer(2)", "$$y := dsp::b($$x, 1, $go, 0.5)",
               "0.1 $go := 1").sound[6000:, 0]
    assert peak_hz(out) == pytest.approx(300, abs=0.1)
    assert strongest_stray(out, 300) < -80


@pytest.mark.parametrize("content, reason", [(None, "No such file"), (b"", "s.wav"),
                                             (b"RIFF, but not really", "s.wav")])
def test_a_bad_sound_file_is_an_error_at_its_name(tmp_path, content, reason):
    if content is not None:
        (tmp_path / "s.wav").write_bytes(content)
    message = refusal(tmp_path, score_of('s = sampler("s.wav")', "$$y := dsp::s(1)"))
    assert message.startswith("score.asco:2:") and "cannot read the sound" in message
    assert reason in message


@pytest.mark.parametrize("name", ["s.wav", "s.aiff", "s.flac"])
def test_a_sound_file_that_is_cut_short_is_an_error(tmp_path, name):
    soundfile.write(tmp_path / name, noise(), RATE)
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[:len(whole) * 3 // 4])
    assert "cut short" in refusal(tmp_path, score_of(f's = sampler("{name}")', "$$y := dsp::s(1)"))


def test_wavetables_that_differ_only_in_a_high_harmonic_are_two_nodes(tmp_path):
    plain, bright = (f"dsp::wavetable[[1{', 0' * 63}, {level}]](100)" for level in (0, 1))
    run = play(tmp_path, "", f"$$y := {plain}; $$z := {bright}", outputs="y z")
    levels = [level_at(run.sound[:, channel], hz) for channel in (0, 1) for hz in (100, 6500)]
    assert levels == pytest.approx([1, 0, 1, 1], abs=0.01)
