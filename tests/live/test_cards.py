"""ALSA, through PortAudio, on simulated cards that insist, drift and vanish."""
import os
import re
import socket
import subprocess

import numpy as np
import pytest

from support.card import Card
from support.harness import COLLA, read_sound, write_score
from support.jack import Stage, wait_until
from support.pieces import STEADY

THROUGH = "patch { $$in := dsp::input[0]()\n := dsp::output[0]($$in) }\nloop 250 ms { tick }\n"


@pytest.fixture
def stage(tmp_path):
    with Stage(tmp_path) as empty:
        yield empty


def pitch_hz(sound, rate_hz):
    """The median over its cycles, so that a dropout does not count."""
    rising = np.flatnonzero((sound[:-1] < 0) & (sound[1:] >= 0))
    return rate_hz / np.median(np.diff(rising + sound[rising] / (sound[rising] - sound[rising + 1])))


def test_with_no_options_it_hears_and_plays_the_default_card(tmp_path, stage):
    card = Card(tmp_path)
    live = stage.colla("perform", write_score(tmp_path, THROUGH), "--duration", 0.5)
    live.finish()
    assert "input: channel 0 of default\noutput: channel 0 of default\n48000 Hz" in live.stderr
    assert pitch_hz(card.played()[:, 0], 48000) == pytest.approx(1000, abs=0.01)
    may_have_priority = subprocess.run(["chrt", "-f", "1", "true"], capture_output=True).returncode == 0
    assert card.period_buffer_and_policy()[2] == (os.SCHED_FIFO if may_have_priority else os.SCHED_OTHER)
    assert ("NO real-time priority" in live.stderr) == ("ulimit -r" in live.stderr) == (not may_have_priority)


def test_memory_is_locked_if_and_only_if_it_says_so(tmp_path, stage):
    live = stage.colla("perform", write_score(tmp_path, STEADY), "--device", "none")
    with open(f"/proc/{live.process.pid}/status") as status:
        locked_kb = int(re.search(r"VmLck:\s*(\d+)", status.read())[1])
    live.finish(interrupt=True)
    assert (locked_kb > 64000) == ("memory is locked" in live.stderr) or os.environ.get("COLLA_SANITIZE")


def test_no_other_loudspeaker_sounds_on_a_card_that_insists_on_eight(tmp_path, stage):
    card = Card(tmp_path, channels=8)
    stage.colla("perform", write_score(tmp_path, STEADY.replace("output(0)", "output(4)")), "--duration", 0.3).finish()
    assert list(np.flatnonzero(card.played().any(axis=0))) == [4]


@pytest.mark.parametrize("block", [64, 512])
def test_the_block_is_the_period_and_the_latency_is_the_buffer(tmp_path, stage, block):
    card = Card(tmp_path)
    live = stage.colla("perform", write_score(tmp_path, STEADY), "--block", block, "--duration", 0.2)
    live.finish()
    assert card.period_buffer_and_policy()[:2] == [block, 3 * block]
    latency_ms = float(re.search(rf"{block} frames a cycle; latency [\d.]+ ms in, ([\d.]+) ms out", live.stderr)[1])
    assert 2 * block - 3 <= latency_ms * 48 <= 3 * block + 3


def test_a_card_runs_and_is_recorded_at_its_true_rate(tmp_path, stage):
    Card(tmp_path, rate=47700)
    stage.colla("perform", write_score(tmp_path, STEADY), "--duration", 0.2, "-o", "live.wav").finish()
    assert len(read_sound(tmp_path / "live.wav")) == 9540
    live = stage.colla("perform", "score.asco", "--rate", 48000)
    live.finish(status=1)
    assert "cannot run at 48000 Hz; its own rate is 47700 Hz" in live.stderr


def test_a_microphone_with_its_own_rate_and_clock_is_resampled(tmp_path, stage):
    Card(tmp_path)
    Card(tmp_path, "microphone", rate=44100, speed=0.997)
    live = stage.colla("perform", write_score(tmp_path, THROUGH), "--input-device", "micro", "--block", 512,
                       "--duration", 5, "-o", "live.wav")
    live.finish()
    assert "input: channel 0 of microphone, resampled from 44100 Hz" in live.stderr
    assert pitch_hz(read_sound(tmp_path / "live.wav")[-48000:, 0], 48000) == pytest.approx(997, abs=1.5)


@pytest.mark.parametrize("lost, options", [
    ("default", []), ("default", ["--input-device", "microphone"]), ("microphone", ["--input-device", "microphone"])])
def test_the_show_goes_on_without_a_card_and_finds_it_again(tmp_path, stage, lost, options):
    cards = {name: Card(tmp_path, name) for name in ("default", "microphone")}
    with socket.socket(type=socket.SOCK_DGRAM) as lights:
        lights.bind(("127.0.0.1", 0))
        lights.settimeout(30)
        score = THROUGH + f'oscsend lights "127.0.0.1" : {lights.getsockname()[1]} "/go"\nEVENT 1\nlights'
        live = stage.colla("perform", write_score(tmp_path, score), "--record", "night", *options,
                           stdin=subprocess.PIPE)
        cards[lost].unplug()
        live.wait_to_say(f'device "{lost}" is lost')
        live.command("nextevent")
        assert lights.recv(100).startswith(b"/go")
    live.wait_for_more("tick", 2)
    cards[lost].plug()
    live.wait_to_say(f'device "{lost}" is back')
    before = len(cards["default"].played())
    wait_until(lambda: np.abs(cards["default"].played()[before:]).max(initial=0) > 0.24, "the microphone's sound")
    live.finish_and_replay()
    assert "AlsaOpen" not in live.stderr, "PortAudio was asked for a card that was not there"
    assert [record["args"][0] for record in live.records("device")][:2] == ["lost", "back"]


def test_devices_are_listed_and_chosen_by_number(tmp_path, stage):
    Card(tmp_path)
    card = Card(tmp_path, "other", rate=44100, channels=8)
    number = re.search(r"(\d+)  other \(ALSA\): 8 in, 8 out, 44100 Hz\n", stage.output_of(COLLA, "devices"))[1]
    stage.colla("perform", write_score(tmp_path, STEADY), "--device", number, "--duration", 0.2).finish()
    assert card.played().any()
