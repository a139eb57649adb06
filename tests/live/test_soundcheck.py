"""colla soundcheck, in a simulated hall whose delays and gains are known."""
import re
import subprocess

import numpy as np
import pytest

from support.harness import COLLA
from support.jack import Jack, compiled


@pytest.fixture(scope="module")
def jack(tmp_path_factory):
    with Jack(tmp_path_factory.mktemp("jack"), 48000, 512) as server:
        yield server


def soundcheck(jack, delay_frames, player_input, player_gain, *speaker_gains):
    """What it says, and the peak of each sweep."""
    hall = jack.start(compiled("room", "-ljack", "-lm"), delay_frames, player_input, player_gain, *speaker_gains,
                      stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert hall.stdout.readline() == "ready\n"
    check = jack.start(COLLA, "soundcheck", "--device", "hall", "--duration", 1, stdout=subprocess.PIPE)
    said = check.communicate(timeout=120)[0]
    assert check.returncode == ("Not ready:" in said), said
    return said, [float(line) for line in hall.communicate("\n", timeout=30)[0].split()]


def advice(said):
    """But for what the test's own server and a busy machine bring."""
    return [line[2:] for line in said.splitlines()
            if line[:2] == "- " and "priority" not in line and "dropped" not in line]


def test_a_good_hall_is_measured_and_needs_no_change(jack):
    said, peaks_db = soundcheck(jack, 400, 0, 0.25, 0.1, 0.2)
    # The loop through the server costs one period. The reflection adds a quarter to the power.
    for output, gain in enumerate([0.1, 0.2]):
        delay_ms, gain_db = re.search(rf"output {output}  heard after ([\d.]+) ms, at (\S+) dB", said).groups()
        assert float(delay_ms) == pytest.approx((512 + 400 + 48 * output) / 48, abs=0.1)
        assert float(gain_db) == pytest.approx(10 * np.log10(1.25 * gain ** 2), abs=0.5)
    assert "perform with --latency 19.0\n" in said
    assert "the loudspeakers reach input 0 at -32 dB, and the player at -15 dB" in said
    assert re.search(r"input 0  \[#{33} +\] +-75 to +-15 dB, peak +-12\ninput 1  \[#{3} +\] +-75 to +-75 dB", said)
    assert advice(said) == [] and "real-time priority" in said
    assert peaks_db[0] == -60 and max(peaks_db) <= -30


def test_a_wrong_channel_a_dead_loudspeaker_and_a_long_delay_are_named(jack):
    said, peaks_db = soundcheck(jack, 3000, 1, 0.25, 0.1, 0)
    assert [line.split(".")[0] for line in advice(said)][:2] == [
        "The player is on input 1, and not on 0", "Output 1 was not heard"]
    assert "--latency 73.2" in said and ("round trip is over 40 ms" in said or "dropped" in said)
    assert max(peaks_db) == -20


def test_loudspeakers_that_drown_the_player_are_named_and_tried_softly(jack):
    said, peaks_db = soundcheck(jack, 400, 0, 0.02, 10)
    assert "may howl" in advice(said)[0] and "the loudspeakers are 38 dB louder than the player" in advice(said)[1]
    assert max(peaks_db) == -60


def test_clipping_and_silent_loudspeakers_are_named(jack):
    said, _ = soundcheck(jack, 400, 0, 2, 0)
    assert [line.split(".")[0] for line in advice(said)] == ["Input 0 clips", "No loudspeaker was heard"]
    assert "--latency" not in said
