"""What sounds goes on through a reload, and what was recorded through a seek on another thread."""
import subprocess

import numpy as np
import pytest
import soundfile

from support.harness import read_sound, render, run_command, write_score
from support.jack import Jack, command, save, wait_until
from support.takes import Note, synthesise, write_sound

RATE_HZ = 44100
SCORE = """BPM 60
@dsp_def dsp::looper := dsp::buffer(20, loop = 1)
patch {
    $$tape := dsp::sampler["tape.wav", loop = 1](1, 3)
    := dsp::output[0]($$tape)
    $$hiss := dsp::noise()
    $$loop := dsp::looper($$hiss, $record, $play)
    := dsp::output[1]($$loop)
    $$echo := dsp::echo[0.7]($$loop, 0.7, 0.5)
    $$higher := dsp::harmoniser($$echo, 5)
    $$late := dsp::delay[0.4]($$higher)
    $$saw := dsp::saw(110)
    $$dull := dsp::lowpass($$saw, 300)
    $$both := dsp::mix($$late, $$dull)
    $$soft := dsp::gain($$both, 0.1)
    $$hall := dsp::reverb($$soft)
    := dsp::output[2]($$hall)
}
$record := 1
0.2 s $record := 0
$play := 1
0.8 filled
NOTE C4 300
NOTE D4 300 B
NOTE E4 300 C
"""


@pytest.fixture
def live(tmp_path):
    soundfile.write(tmp_path / "tape.wav", np.random.default_rng(1).uniform(-0.2, 0.2, 30000), RATE_HZ, "FLOAT")
    write_score(tmp_path, SCORE)
    with Jack(tmp_path, outputs=3) as jack:
        run = jack.colla("perform", "score.asco", "--follow", "none", "--watch", "--record", "night", "-o", "live.wav",
                         stdin=subprocess.PIPE)
        run.wait_for("message", to="filled")
        yield run


def finish(folder, live):
    """Returns the sound up to the fade at the end, which a replay makes again."""
    live.finish(interrupt=True)
    sound = read_sound(folder / "live.wav")
    assert (run_command(folder, "replay", "night", "--verify").sound == sound).all()
    return sound[:-RATE_HZ // 5]


def wait_for_sound(folder, seconds):
    def size_bytes():
        return (folder / "live.unfinished.wav").stat().st_size

    end_bytes = size_bytes() + seconds * RATE_HZ * 12
    wait_until(lambda: size_bytes() > end_bytes, "more sound")


def test_a_comment_changes_no_sample_and_a_half_saved_score_is_not_taken(tmp_path, live):
    text = (tmp_path / "score.asco").read_text()
    save(tmp_path, "")
    wait_until(lambda: "ends before the present place" in live.stderr, "the refusal")
    for count in 1, 2:
        save(tmp_path, "; a comment\n" * count + text)
        wait_until(lambda: live.stderr.count("reloaded") == count, "the reload")
    wait_for_sound(tmp_path, 1)
    sound = finish(tmp_path, live)
    assert len(sound) > (live.records("reload")[-1]["time"] + 0.5) * RATE_HZ
    expected = render(tmp_path, text, "--rate", RATE_HZ, "--duration", len(sound) / RATE_HZ + 1).sound[:len(sound)]
    assert np.abs(sound - expected).max() < 1e-6


def test_a_recorded_loop_survives_seeks_and_a_reload(tmp_path, live):
    command(live, "playfromlabel B")
    live.wait_for("seek")
    save(tmp_path, "; a comment\n" + (tmp_path / "score.asco").read_text())
    wait_until(lambda: "reloaded" in live.stderr, "the reload")
    command(live, "playfromlabel C")
    wait_until(lambda: len(live.records("seek")) == 2, "the second seek")
    wait_for_sound(tmp_path, 1)
    loop = finish(tmp_path, live)[:, 1]
    turn = RATE_HZ // 5
    first, last = loop[turn:2 * turn], loop[-turn:]
    assert len(loop) - turn > (live.records("seek")[1]["time"] + 0.1) * RATE_HZ
    assert first.std() > 0.1 and np.sort(last) == pytest.approx(np.sort(first))


def test_a_reload_during_a_held_note_fires_nothing(tmp_path):
    score = "BPM 60\nNOTE C4 1\nNOTE E4 6\nNOTE F4 1\n"
    write_score(tmp_path, score)
    write_sound(tmp_path / "take.wav", synthesise([Note(0.3, 1, 60), Note(1.3, 6, 64), Note(7.3, 0.5, 65)]))
    with Jack(tmp_path) as jack:
        live = jack.colla("rehearse", "score.asco", "take.wav", "--play", "--watch")
        live.wait_for("event", index=2)
        save(tmp_path, "; a comment\n" + score)
        live.wait_for("reload")
        last = live.wait_for("event", index=3)
        live.finish(interrupt=True)
    assert last["time"] == pytest.approx(7.35, abs=0.1)
