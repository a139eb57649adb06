"""rehearse --room: the output comes back into the microphone through an impulse response."""
import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve, lfilter

from support.harness import colla, read_sound, rehearse, run_command, write_score
from support.pieces import NOTES
from support.takes import write_midi

RATE = 16000
TWO_TAPES = """@dsp_def dsp::a := dsp::sampler("a.wav")
    @dsp_def dsp::b := dsp::sampler("b.wav")
    @dsp_def dsp::left := dsp::output(0)
    @dsp_def dsp::right := dsp::output(1)
    patch { $$a, $x := dsp::a($go)\n $$b, $y := dsp::b($go)\n := dsp::left($$a)\n := dsp::right($$b) }
    $go := 1"""
THROUGH = """@dsp_def dsp::mic := dsp::input(0)
    @dsp_def dsp::out := dsp::output(0)
    patch { $$mic := dsp::mic()\n := dsp::out($$mic) }"""


def write(path, samples, rate=RATE):
    soundfile.write(path, samples, rate, "FLOAT")
    return path


def noise(seed, *shape):
    return np.random.default_rng(seed).uniform(-0.3, 0.3, shape)


def spike(at, height, frames=1000):
    return np.bincount([at], [height], frames)


def heard_and_played(folder, impulse, *options, tapes=None, take=None, impulse_rate=RATE):
    """What reached the microphone, from the recording, and what the loudspeakers played."""
    for name, tape in zip(("a.wav", "b.wav"), tapes or (noise(1, RATE), noise(2, RATE))):
        write(folder / name, tape)
    take = write(folder / "take.wav", np.zeros(100) if take is None else take)
    write(folder / "room.wav", impulse, impulse_rate)
    run = rehearse(folder, TWO_TAPES, take, "--room", "room.wav", "--record", "night", "--duration", 6, *options)
    return read_sound(folder / "night/input.au"), run.sound


@pytest.mark.parametrize("channels, frames", [(1, 65), (1, 4097), (2, 513), (2, 70000)])
def test_the_followed_channel_hears_the_take_and_the_convolved_outputs(tmp_path, channels, frames):
    impulse = noise(3, frames, channels) / frames ** 0.5
    impulse[:64] = 0
    take = noise(4, 6 * RATE, 2)
    heard, played = heard_and_played(tmp_path, impulse, "--input-channel", 1, take=take)
    echo = sum(fftconvolve(played[:, i], impulse[:, i % channels]) for i in range(2))[:len(heard)]
    assert played.any(axis=0).all() and (heard[:, 0] == take[:, 0].astype(np.float32)).all()
    assert np.abs(heard[:, 1] - take[:, 1] - echo).max() < 1e-6


@pytest.mark.parametrize("at, delay", [(0, 64), (63, 64), (64, 64), (65, 65)])
def test_the_way_round_takes_at_least_64_frames(tmp_path, at, delay):
    heard, played = heard_and_played(tmp_path, spike(at, 0.5))
    assert np.abs(heard[:, 0] - 0.5 * np.roll(played.sum(axis=1), delay)).max() < 1e-6


@pytest.mark.parametrize("rate, at_s", [(8000, 0.01), (44100, 0.01), (96000, 0.01), (44100, 0), (8000, 0)])
def test_a_response_at_another_rate_keeps_its_gain_and_delay(tmp_path, rate, at_s):
    tone = 0.5 * np.sin(2 * np.pi * 330 * np.arange(RATE) / RATE)
    at = round(2 * at_s * rate)
    heard, played = heard_and_played(tmp_path, spike(at, 0.25, at + 1), tapes=(tone, 0 * tone), impulse_rate=rate)
    steady = heard[RATE // 4:3 * RATE // 4, 0]
    assert steady.std() == pytest.approx(0.25 * tone.std(), rel=2e-3)
    if at:
        assert np.abs(steady - 0.25 * np.roll(played[:, 0], 320)[RATE // 4:3 * RATE // 4]).max() < 1e-3


def test_feedback_comes_round_again_whatever_the_block_and_replays_exactly(tmp_path):
    take = write(tmp_path / "take.wav", noise(5, RATE))
    write(tmp_path / "room.wav", spike(100, 0.6) + spike(777, -0.3))
    sounds = [rehearse(tmp_path, THROUGH, take, "--room", "room.wav", "--duration", 1, "--block", block,
                       "--record", f"night{block}").sound[:, 0] for block in (1, 100, 4096)]
    loop = spike(0, 1) - spike(100, 0.6) - spike(777, -0.3)
    assert np.abs(sounds[0]).max() < 1 and np.abs(sounds[0] - lfilter([1], loop, read_sound(take)[:, 0])).max() < 1e-5
    (tmp_path / "room.wav").unlink()
    sounds.append(run_command(tmp_path, "replay", "night100", "--verify").sound[:, 0])
    assert all((sound == sounds[0]).all() for sound in sounds)


def test_a_howl_stays_bounded_and_the_run_ends(tmp_path):
    write(tmp_path / "room.wav", spike(100, 3))
    run = rehearse(tmp_path, THROUGH, write(tmp_path / "take.wav", spike(0, 0.1)), "--room", "room.wav")
    assert np.abs(run.sound[-1000:]).max() == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("make, says", [
    (lambda path: None, "cannot read the impulse response: No such file"),
    (lambda path: path.write_bytes(b""), "the file is empty"),
    (lambda path: path.write_text("a fine hall\n" * 20), "it is not a WAV"),
    (lambda path: write(path, np.zeros(0)), "holds no sound"),
    (lambda path: write(path, np.zeros(500)), "is silent"),
    (lambda path: path.write_bytes(write(path, noise(0, 9000)).read_bytes()[:9000]), "truncated"),
    (lambda path: write(path, spike(160, np.nan)), "nan at 0.010 s in channel 0"),
    (lambda path: write(path, spike(16, np.inf)), "inf at 0.001 s"),
    (lambda path: write(path, noise(0, 31 * 8000), 8000), "lasts 31.0 s, and the limit is 30.0 s"),
    (lambda path: write(path, noise(0, 100, 3)), "has 3 channels, and the score 1 output;"),
    (lambda path: write_midi(path, NOTES), "this is a MIDI file")])
def test_a_bad_response_is_refused_with_its_cause(tmp_path, make, says):
    write_score(tmp_path, THROUGH)
    write(tmp_path / "take.wav", noise(0, 100))
    make(tmp_path / "room.wav")
    stderr = colla("rehearse", "score.asco", "take.wav", "--room", "room.wav", "-o", "out.wav", cwd=tmp_path,
                   status=1).stderr
    assert stderr.startswith("room.wav: error: ") and says in stderr and not (tmp_path / "out.wav").exists()


def test_the_response_is_an_input_and_needs_an_offline_take_of_sound(tmp_path):
    write_score(tmp_path, THROUGH)
    write(tmp_path / "take.wav", noise(0, 100))
    write_midi(tmp_path / "take.mid", NOTES)
    before = write(tmp_path / "room.wav", spike(100, 0.5)).read_bytes()
    command = ["rehearse", "score.asco", "--room", "room.wav"]
    assert "an input" in colla(*command, "take.wav", "-o", "room.wav", cwd=tmp_path, status=1).stderr
    assert "no microphone" in colla(*command, "take.mid", cwd=tmp_path, status=1).stderr
    assert "leave out --play" in colla(*command, "take.wav", "--play", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "room.wav").read_bytes() == before


def test_a_case_can_name_a_room(tmp_path):
    write_score(tmp_path, THROUGH)
    write(tmp_path / "take.wav", spike(0, 0.5))
    write(tmp_path / "room.wav", spike(100, 0.5))
    (tmp_path / "echo.test.json").write_text(
        '{"score": "score.asco", "take": "take.wav", "room": "room.wav", "duration": 0.1, "sound": "echo.wav"}')
    colla("test", "--update", tmp_path)
    assert read_sound(tmp_path / "echo.wav")[:301:100, 0] == pytest.approx([0.5, 0.25, 0.125, 0.0625], abs=1e-6)
