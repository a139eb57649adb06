"""Each effect against its mathematics."""
import numpy as np
import pytest
from scipy import signal

from audio.sound import (RATE, db, delayed, feed, impulse, level_at, noise, peak_hz, play, printed,
                         rms, sine, strongest_stray, through, times, write_sound)


def test_gain_and_mix(tmp_path):
    x = noise()
    out = feed(tmp_path, x, "a = gain(); b = gain(); m = mix()",
               "$$a := dsp::a($$x, 0.5); $$b := dsp::b($$x, $$x); $$y := dsp::m($$a, $$b, $$x, 2)")
    assert np.abs(out.sound[:, 0] - (1.5 * x + x * x + 2)).max() < 1e-6


def test_the_one_pole_filter(tmp_path):
    pole = np.exp(-2 * np.pi * 700 / RATE)
    ideal = signal.lfilter([1 - pole], [1, -pole], noise())
    assert db(through(tmp_path, noise(), "onepole()", "700") - ideal).max() < -120


PROTOTYPES = {"lowpass": lambda k: [1], "highpass": lambda k: [1, 0, 0],
              "bandpass": lambda k: [k, 0], "notch": lambda k: [1, 0, 1],
              "allpass": lambda k: [1, -k, 1]}


@pytest.mark.parametrize("hz, q", [(60, 0.7071), (9000, 8)])
@pytest.mark.parametrize("kind", PROTOTYPES)
def test_two_pole_filters_are_bilinear_transforms(tmp_path, kind, hz, q):
    warped_rate = 0.5 / np.tan(np.pi * hz / RATE)
    ideal = signal.lfilter(*signal.bilinear(PROTOTYPES[kind](1 / q), [1, 1 / q, 1], warped_rate),
                           noise())
    assert db(through(tmp_path, noise(), f"{kind}()", f"{hz}, {q}") - ideal).max() < -100


def test_a_filter_stays_stable_under_wild_modulation(tmp_path):
    out = feed(tmp_path, noise(), "o = osc(); g = gain(); f = lowpass()",
               "$$o := dsp::o(3001); $$c := dsp::g($$o, 40000); $$y := dsp::f($$x, $$c, 20)")
    assert not out.warnings and 0.01 < rms(out.sound) < 10


def test_the_resonator_rings_at_its_pitch_for_its_decay(tmp_path):
    out = through(tmp_path, impulse(), "resonator()", "800, 0.5")
    assert peak_hz(out) == pytest.approx(800, abs=0.5)
    assert db(rms(out[24600:27000]) / rms(out[600:3000])) == pytest.approx(-60, abs=0.5)
    assert abs(np.fft.rfft(out)[800]) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("node, sharp, blunt", [("resonator()", 2, 0.01), ("bandpass()", 200, 1)])
def test_damping_a_ringing_filter_makes_it_no_louder(tmp_path, node, sharp, blunt):
    out = feed(tmp_path, sine(800), f"f = {node}", "$$y := dsp::f($$x, 800, $v)",
               f"$v := {sharp}\n0.9 $v := {blunt}").sound[:, 0]
    assert np.abs(out[40000:43000]).max() > 0.9 and np.abs(out).max() < 1.01


def test_fir(tmp_path):
    out = through(tmp_path, noise(), "fir([0.5, -0.25, 0.125])")
    assert db(out - signal.lfilter([0.5, -0.25, 0.125], 1, noise())).max() < -130


@pytest.mark.parametrize("frames", [1, 64, 65, 1024, 1025, 5000, 40000])
def test_convolution_is_exact_and_has_no_latency(tmp_path, frames):
    response = noise(1, 2)[:frames] / np.sqrt(frames)
    write_sound(tmp_path / "room.wav", response)
    out = through(tmp_path, noise(1), 'convolve("room.wav")')
    assert db(out - signal.fftconvolve(noise(1), response)[:RATE]).max() < -115


def test_a_response_at_another_rate_keeps_its_time_and_level(tmp_path):
    write_sound(tmp_path / "room.wav", 0.5 * signal.unit_impulse(2000, 441), 44100)
    out = through(tmp_path, sine(1234), 'convolve("room.wav")')
    assert db(out - 0.5 * delayed(sine(1234), 480))[1000:].max() < -80


def test_the_echo_repeats_and_may_be_a_fraction_of_a_sample(tmp_path):
    out = through(tmp_path, impulse(), "echo()", "0.1, 0.5")
    assert out[4800::4800] == pytest.approx(0.5 ** np.arange(9)) and np.count_nonzero(out) == 9
    out = through(tmp_path, sine(1000), "echo()", f"{100.37 / RATE:.12f}")
    assert db(out - np.sin(2 * np.pi * 1000 * (times() - 100.37 / RATE)))[200:].max() < -95


def test_damping_filters_each_further_repeat(tmp_path):
    out = through(tmp_path, impulse(), "echo()", "0.1, 0.5, 1000")
    pole = np.exp(-2 * np.pi * 1000 / RATE)
    assert out[9600:9700] == pytest.approx(0.5 * (1 - pole) * pole ** np.arange(100), abs=1e-6)


def test_the_chorus_is_three_swinging_delays(tmp_path):
    out = through(tmp_path, sine(500), "chorus()", "2, 0.004, 0.5")
    delays = [0.02 + 0.004 * np.sin(2 * np.pi * (2 * times() + voice / 3)) for voice in range(3)]
    wet = np.mean([np.sin(2 * np.pi * 500 * (times() - delay)) for delay in delays], axis=0)
    assert db(out - (sine(500) + wet) / 2)[2000:].max() < -100


def test_the_ring_modulator(tmp_path):
    assert db(through(tmp_path, noise(1), "ringmod()", "313") - noise(1) * sine(313)).max() < -115


@pytest.mark.parametrize("hz, shift", [(60, 200), (1000, -150), (15000, 111)])
def test_the_frequency_shifter_keeps_one_side_band(tmp_path, hz, shift):
    out = feed(tmp_path, sine(hz, 2), "s = freqshift()", f"$$a, $$b := dsp::s($$x, {shift})",
               outputs="a b").sound[RATE:]
    for side, wanted in zip(out.T, (hz + shift, abs(hz - shift))):
        assert level_at(side, wanted) == pytest.approx(1, abs=1e-3)
        assert strongest_stray(side, wanted) < -70


@pytest.mark.parametrize("hz", [110, 443])
@pytest.mark.parametrize("semitones", [-24, -12, -5, 0, 0.3, 4, 7, 12, 24])
def test_the_harmoniser_is_in_tune_and_steady(tmp_path, hz, semitones):
    out = through(tmp_path, sine(hz, 2), "harmoniser()", str(semitones))[RATE // 2:]
    assert abs(1200 * np.log2(peak_hz(out) / hz) - 100 * semitones) < 2
    assert np.abs(db(np.abs(signal.hilbert(out))[12000:-12000])).max() < 0.3


def decay_time(tail):
    """From the slope of Schroeder's integral between -5 and -35 dB."""
    remaining = 10 * np.log10(np.cumsum(tail[::-1] ** 2)[::-1] / np.sum(tail ** 2) + 1e-30)
    return 2 * (np.argmax(remaining < -35) - np.argmax(remaining < -5)) / RATE


@pytest.mark.parametrize("decay", [0.8, 3])
def test_the_reverb_decays_as_asked_and_is_dense_and_wide(tmp_path, decay):
    out = feed(tmp_path, impulse(4), "r = reverb()", f"$$l, $$r := dsp::r($$x, {decay}, 4000)",
               outputs="l r").sound
    for hz, wanted in ((250, decay), (4000, decay / 2)):
        band = signal.butter(3, [hz / 1.15, hz * 1.15], "band", fs=RATE, output="sos")
        assert decay_time(signal.sosfilt(band, out[:, 0])) == pytest.approx(wanted, rel=0.15)
    late = signal.resample_poly(out, 1, 20)[720:1440] * 1000 ** (times(0.3, 2400) / decay)[:, None]
    assert abs(np.corrcoef(late.T)[0, 1]) < 0.2
    assert np.mean(np.abs(late) > rms(late)) == pytest.approx(0.317, abs=0.05)  # as in noise


def test_the_reverb_has_the_same_resonances_at_a_lower_rate(tmp_path):
    tones = sine(220) + sine(523) + sine(1000)
    full, half = (through(tmp_path, tones, f"reverb(undersample = {factor})") for factor in (1, 2))
    assert db(rms(half - delayed(full, 48)) / rms(full)) < -25


def knee_curve(level_db, threshold, knee, ratio):
    over = np.clip(level_db - threshold + knee / 2, 0, None)
    return level_db - (1 - 1 / ratio) * np.where(over < knee, over ** 2 / (2 * knee),
                                                 over - knee / 2)


def test_the_compressor_has_its_curve_and_its_soft_knee(tmp_path):
    levels = np.arange(-40.0, 1, 2)
    out = through(tmp_path, np.repeat(10 ** (levels / 20), 4800), "compressor()",
                  "-20, 4, 0.002, 0.05, 10, 3")
    assert db(out[4799::4800]) == pytest.approx(knee_curve(levels, -20, 10, 4) + 3, abs=0.01)


def test_the_compressor_attacks_and_looks_ahead(tmp_path):
    step = np.where(times(0.5) < 0.1, 0.01, 1)
    run = feed(tmp_path, step, "c = compressor(lookahead = 0.01)",
               "$$y, $cut := dsp::c($$x, -20, 2, 0.01, 0.1, 0)", "whenever ($cut) { print $cut }")
    assert db(run.sound[5280 - 1, 0]) < -40
    assert db(run.sound[5280, 0]) == pytest.approx(-10 * (1 - np.exp(-1)), abs=0.05)
    assert printed(run)[-1, 1] == pytest.approx(10, abs=0.01)


def test_the_limiter_never_passes_its_ceiling_and_spares_quiet_sound(tmp_path):
    sound = noise(1) * np.where(times() < 0.3, 0.2, 20 * noise(1, 3) ** 8 * 256)
    out = through(tmp_path, sound, "limiter(lookahead = 0.002)", "-6")
    assert -6.3 < db(out).max() <= -6 + 1e-4
    assert np.abs(out - delayed(sound, 96))[:14000].max() < 1e-7


def test_the_limiter_turns_a_loud_tone_down_without_distorting_it(tmp_path):
    out = through(tmp_path, 4 * sine(500), "limiter()", "0")[RATE // 2:]
    assert db(level_at(out, 500)) == pytest.approx(0, abs=0.05)
    assert strongest_stray(out, 500) < -80


@pytest.mark.parametrize("arguments, curve", [
    ("", np.tanh), ('"clip"', lambda x: np.clip(x, -1, 1)),
    ('"fold"', lambda x: np.sin(np.pi / 2 * x)),
    ("points = [-1, 0, 0.2]", lambda x: np.interp(x, [-1, 0, 1], [-1, 0, 0.2]))])
def test_the_waveshaper(tmp_path, arguments, curve):
    out = through(tmp_path, noise(), f"waveshaper({arguments})", "5")
    assert np.abs(out - curve(5 * noise())).max() < 1e-6


def test_stereo_panning_keeps_the_power(tmp_path):
    out = play(tmp_path, "p = pan()", "$$l, $$r := dsp::p(1, $$where)",
               actions="curve { $$where { {-1} 1 {1} } }", outputs="l r").sound
    assert np.abs(out.T - [np.cos(np.pi / 2 * times()), np.sin(np.pi / 2 * times())]).max() < 1e-6


@pytest.mark.parametrize("spread", [0, 0.5])
def test_a_source_goes_round_six_speakers_at_constant_power(tmp_path, spread):
    out = play(tmp_path, "p = surround(6)",
               f"$$a, $$b, $$c, $$d, $$e, $$f := dsp::p(1, $$angle, {spread})",
               actions="curve { $$angle { {-360} 1 {360} } }", outputs="a b c d e f").sound
    assert np.sum(out ** 2, axis=1) == pytest.approx(1, abs=1e-6)
    at_speakers = out[:24000:4000] ** 2
    assert at_speakers == pytest.approx((1 - spread) * np.eye(6) + spread / 6, abs=1e-5)
    assert np.abs(np.diff(out, axis=0)).max() < 5e-4
