"""The two pieces that show the audio graph, played through."""
import subprocess
import sys

import numpy as np
import pytest

from audio.sound import RATE, db, peak_hz, rms
from support.harness import ROOT, run_command


def test_vigil_follows_its_violin_round_six_speakers(tmp_path):
    folder = ROOT / "scores/six-speakers"
    subprocess.run([sys.executable, "-B", folder / "make_sounds.py",
                   "--take", tmp_path / "violin.wav"], check=True)
    run = run_command(tmp_path, "rehearse", folder / "vigil.asco", "violin.wav", "--rate", 16000)
    sound = run.sound
    assert not run.warnings and not run.of_type("missed")
    assert sound.shape[1] == 6 and -20 < db(sound).max() <= -3
    # The first six candles come a beat after these events, one at each speaker.
    for speaker, event in enumerate([0, 1, 4, 7, 10, 11]):
        heard = run.events[event]
        start = round((heard["onset"] + 60 / heard["bpm"] + 0.15) * 16000)
        assert np.argmax([rms(channel[start:start + 3000]) for channel in sound.T]) == speaker


def test_gesture_sings_higher_as_the_hand_goes_faster(tmp_path):
    folder = ROOT / "scores/gesture"
    run = run_command(tmp_path, "render", folder / "gesture.asco")
    sound = run.sound.sum(axis=1)
    keys = [69 + 12 * np.log2(peak_hz(sound[round(end_s - 1) * RATE:round(end_s) * RATE]) / 440)
            for end_s in (3, 6, 9, 12)]
    # Speeds of 0.25, 0.55, 0.95 and 0.4 each lie between two degrees of the scale, or on one.
    assert keys == pytest.approx([63, 70.5, 80, 67], abs=1.7)
    assert not run.warnings and db(sound[-RATE // 2:]).max() < -60
