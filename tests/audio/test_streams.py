"""The stream adapters, the spectral nodes and the analysers, against their mathematics."""
import numpy as np
import pytest
from scipy import signal

from audio.sound import (RATE, db, delayed, feed, level_at, noise, peak_hz, play, printed, rms,
                         sine, strongest_stray, through, times, write_sound)


def chain(folder, samples, *nodes, actions=""):
    """Each node may be followed by `|` and its controls."""
    parts = [node.partition("|") for node in nodes]
    names = ["x", *(f"s{i}" for i in range(len(nodes) - 1)), "y"]
    run = feed(folder, samples, ";".join(f"n{i} = {part[0]}" for i, part in enumerate(parts)),
               ";".join(f"$${names[i + 1]} := dsp::n{i}($${names[i]}{part[2] and ','}{part[2]})"
                        for i, part in enumerate(parts)), actions)
    assert not run.warnings
    return run.sound[:, 0]


@pytest.mark.parametrize("length, frames", [("samples = 1", 1), ("20 ms", 960)])
def test_delay(tmp_path, length, frames):
    assert np.array_equal(through(tmp_path, noise(), f"delay({length})"), delayed(noise(), frames))


def test_decimate_keeps_and_expand_repeats(tmp_path):
    out = chain(tmp_path, noise(), "decimate(5)", "expand(5)")
    assert np.array_equal(out, np.repeat(noise()[::5], 5))


def test_split_undoes_fuse(tmp_path):
    out = chain(tmp_path, noise(), "fuse(10)", "fuse(30)", "gain()|2", "split(6)", "split()")
    assert np.array_equal(out, 2 * delayed(noise(), 299))


def test_a_small_array_is_a_tab(tmp_path):
    run = feed(tmp_path, np.ones(400), 'w = window(8, 128, "hann")', "$w := dsp::w($$x)",
               "whenever ($w) { print $w }", outputs="")
    assert printed(run)[-1, 1:] == pytest.approx(signal.get_window("hann", 8), abs=1e-6)


@pytest.mark.parametrize("nodes, size", [
    (["fft()", "ifft()"], 1024), (["fft(256, 128)", "ifft()"], 256),
    (['fft(64, 10, "blackman")', "ifft()"], 64), (["fuse(512)", "fft()", "ifft()"], 512),
    (['window(2048, 500, "hamming")', "fft()", "ifft()"], 2048),
    (["window(300, 70)", "overlap()"], 300)])
def test_frames_are_put_together_exactly(tmp_path, nodes, size):
    assert db(chain(tmp_path, noise(), *nodes) - delayed(noise(), size - 1)).max() < -125


def test_a_spectrum_is_the_fourier_transform_of_its_window(tmp_path):
    run = feed(tmp_path, noise(0.01), 'f = fft(16, 128, "hann")', "$s := dsp::f($$x)",
               "whenever ($s) { print $s }", outputs="")
    ideal = np.fft.rfft(noise(0.01)[128 - 15:129] * signal.get_window("hann", 16))
    assert printed(run)[1, 1:] == pytest.approx(ideal.view(float), abs=1e-5)


@pytest.mark.parametrize("rate", [8000, 44100, 47999, 22050.5, 96000, 192000])
def test_resampling_by_any_ratio_is_clean(tmp_path, rate):
    hz = 0.4 * min(rate, RATE)
    out = chain(tmp_path, sine(hz), f"resample({rate})", "resample()")[4000:]
    assert db(level_at(out, hz)) == pytest.approx(0, abs=0.01)
    assert strongest_stray(out, hz) < -95


def test_resampling_removes_what_the_new_rate_cannot_hold(tmp_path):
    assert db(chain(tmp_path, sine(8100), "resample(16000)", "resample()")[2000:]).max() < -95


def aliasing_db(folder, factor):
    out = play(folder, f"o = osc(); w = waveshaper(oversample = {factor})",
               "$$o := dsp::o(1800); $$y := dsp::w($$o, 5)", 2, rate=22050).sound[22050:, 0]
    ideal = np.abs(np.fft.rfft(np.tanh(5 * sine(1, 1, 1024)))) / 512
    assert level_at(out, 1800, 22050) == pytest.approx(ideal[1], rel=0.001)
    assert level_at(out, 5400, 22050) == pytest.approx(ideal[3], rel=0.001)
    return strongest_stray(out, [1800, 5400, 9000], 22050)


def test_oversampling_removes_aliases(tmp_path):
    levels = [aliasing_db(tmp_path, factor) for factor in (1, 2, 4, 8)]
    print("note: aliases at 1, 2, 4 and 8 times, in dB:", np.round(levels, 1))
    assert levels[0] > -30 and levels[0] > levels[1] > levels[2] and levels[3] < -80


def test_an_oversampled_node_is_late_by_what_it_declares(tmp_path):
    out = through(tmp_path, sine(3000), "gain(oversample = 4)", "1")
    assert db(out - delayed(sine(3000), 64))[200:].max() < -85


def test_freeze_holds_a_chord_after_it_has_gone(tmp_path):
    chord = (sine(440, 2) + 0.5 * sine(1234.5, 2)) * (times(2) < 0.5)
    out = chain(tmp_path, chord, "fft(2048)", "freeze()|$hold", "ifft()",
                actions="0.3 $hold := 1\n1.5 $hold := 0")
    held = out[RATE // 2:3 * RATE // 2]
    assert [level_at(held, 440), level_at(held, 1234.5)] == pytest.approx([1, 0.5], rel=0.01)
    assert strongest_stray(held, [440, 1234.5]) < -60
    assert not out[-2000:].any()


@pytest.mark.parametrize("semitones", [-12, -1, 0, 3.5, 12])
def test_the_vocoder_transposes_each_partial(tmp_path, semitones):
    out = chain(tmp_path, sine(500) + 0.5 * sine(1730), "fft(2048)", f"vocoder()|{semitones}",
                "ifft()")[6000:]
    wanted = np.array([500, 1730]) * 2 ** (semitones / 12)
    assert db([level_at(out, hz) for hz in wanted]) == pytest.approx(db([1, 0.5]), abs=1)
    assert strongest_stray(out, wanted) < -40


@pytest.mark.parametrize("speed", [0.25, 1.5])
def test_stretch_changes_the_length_and_not_the_pitch(tmp_path, speed):
    write_sound(tmp_path / "s.wav", sine(777, 0.6, 44100), 44100)
    run = play(tmp_path, 's = stretch("s.wav"); i = ifft()',
               f"$$s, $done := dsp::s(1, {speed}); $$y := dsp::i($$s)", 3,
               "whenever ($done) { print 1 }")
    middle = run.sound[round(0.15 / speed * RATE):round(0.5 / speed * RATE), 0]
    assert level_at(middle, 777) == pytest.approx(1, abs=0.02)
    assert strongest_stray(middle, 777) < -50
    assert printed(run)[:, 0] == pytest.approx([0.6 / speed], abs=0.05)


def test_the_followers(tmp_path):
    burst = 0.5 * sine(1000) * (times() < 0.5)
    run = feed(tmp_path, burst, "p = peak(); r = rms()",
               "$$p, $p := dsp::p($$x, 0.1); $$r, $r := dsp::r($$x, 0.05)",
               "whenever ($r) { print $r }", outputs="p r")
    peak, level = run.sound.T
    assert peak[:24000].max() == 0.5
    assert peak[28800] / peak[24000] == pytest.approx(np.exp(-1), rel=1e-4)
    pole = np.exp(-1 / (0.05 * RATE))
    assert level == pytest.approx(np.sqrt(signal.lfilter(
        [1 - pole], [1, -pole], burst ** 2)), abs=1e-6)
    assert printed(run)[:50, 1] == pytest.approx(level[479::480][:50], abs=1e-6)


def test_the_level_of_each_window(tmp_path):
    run = feed(
        tmp_path, noise(),
        "f = fuse(4800); r = rms()", "$$f := dsp::f($$x); $r := dsp::r($$f, 0)",
        "whenever ($r) { print $r }", outputs="")
    assert printed(run)[1:, 1] == pytest.approx([rms(noise()[at + 1:at + 4801])
                                                 for at in range(0, 19200, 4800)])


def test_pitch_follows_a_tune(tmp_path):
    tune = np.concatenate([sum(sine(k * hz, 0.4) / k for k in range(1, 6)) / 4
                           for hz in (196, 440, 987.8)] + [np.zeros(9600)])
    heard = printed(feed(tmp_path, tune, "p = pitch()", "$hz, $note := dsp::p($$x)",
                         "whenever ($hz == $hz) { print $hz $note }", outputs=""))
    settled = [heard[heard[:, 0] < end][-1] for end in (0.39, 0.79, 1.19, 2)]
    assert [row[1] for row in settled] == pytest.approx([196, 440, 987.8, 0], rel=0.005)
    assert [row[2] for row in settled] == pytest.approx([55, 69, 83, 0], abs=0.1)


def low_string(key):
    """As on a piano: a weak fundamental, strong upper partials, and each a little sharp."""
    hz, chance = 440 * 2 ** ((key - 69) / 12), np.random.default_rng(key)
    return sum(chance.uniform(0.2, 1) * min(k / 6, 6 / k) ** 2 / 20
               * np.sin(2 * np.pi * k * hz * np.sqrt(1 + 1e-4 * k * k) * times(0.3) + chance.uniform(0, 7))
               for k in range(1, 40))


@pytest.mark.parametrize("size, lowest_sure", [(2048, 38), (8192, 21)])
def test_pitch_gives_a_low_note_or_nothing(tmp_path, size, lowest_sure):
    played = np.arange(21, 45)
    sound = np.concatenate([low_string(key) for key in played] + [noise(0.3)])
    heard = printed(feed(tmp_path, sound, f"p = pitch(size = {size})", "$hz, $note := dsp::p($$x)",
                         "0.29 s loop 0.3 s { print $note }", outputs=""))[:, 1]
    assert heard[-1] == 0
    right = np.abs(heard[:-1] - played) < 0.5
    assert all(right | (heard[:-1] == 0)) and all(right[played >= lowest_sure]), heard


@pytest.mark.parametrize("gap_s, expected_s", [(0.05, [0.2, 0.55, 0.8, 1.4]), (0.7, [0.2, 1.4])])
def test_onset_finds_each_pluck_that_is_not_too_soon(tmp_path, gap_s, expected_s):
    starts = [0.2, 0.55, 0.8, 1.4]
    plucks = sum(delayed(sum(sine(k * 330, 2) for k in range(1, 9)) / 10 * np.exp(-12 * times(2)),
                         round(start * RATE)) for start in starts) + noise(2) / 2000
    heard = printed(feed(tmp_path, plucks, f"o = onset(gap = {gap_s})", "$hit := dsp::o($$x)",
                         "whenever ($hit) { print 1 }", outputs=""))
    assert heard[:, 0] - 0.02 == pytest.approx(expected_s, abs=0.02)


def test_a_control_output_drives_another_node(tmp_path):
    out = feed(tmp_path, sine(880), "p = pitch(); o = osc()",
               "$hz := dsp::p($$x); $$y := dsp::o($hz)").sound[RATE // 2:, 0]
    assert peak_hz(out) == pytest.approx(880, rel=0.005)
