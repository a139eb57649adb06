"""Video nodes, on generated videos whose movement is known."""
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest

from audio.pictures import texture, write_disc, write_video
from audio.sound import RATE, printed, refusal, score_of
from support.harness import COLLA, ROOT, colla, render, write_score

NTSC = Fraction(30000, 1001)


def tracker(source='"disc.y4m"'):
    return score_of(f"eye = camera({source}); hand = speedtracking()",
                    "$$v := dsp::eye(); $speed, $x, $y, $area := dsp::hand($$v)",
                    "whenever ($speed == $speed) { print $speed $x $y $area }", "")


def track(folder, seconds, *options):
    return printed(render(folder, tracker(), "--duration", seconds + 0.02, *options))


@pytest.mark.parametrize("speed, width, rate, noise", [
    (0.1, 320, Fraction(25), 10), (0.3, 640, NTSC, 10), (0.5, 320, NTSC, 20),
    (1.2, 640, Fraction(25), 20)])
def test_a_disc_is_measured_within_10_percent(tmp_path, speed, width, rate, noise):
    def place_at(time_s):
        return 0.8 * speed * time_s - 0.06, 0.6 * speed * time_s + 0.06

    seconds = min(3, 1 / speed)
    write_disc(tmp_path / "disc.y4m", place_at, seconds, width, rate, noise)
    seen = track(tmp_path, seconds)
    assert seen[:, 0] == pytest.approx(np.arange(round(seconds * rate)) / float(rate) + 32 / RATE,
                                       abs=33 / RATE)
    inside = seen[seen[:, 0] > 0.15 / speed + 0.15]
    print(f"note: {speed} widths/s at {width} px and {float(rate):.2f} fps: worst error "
          f"{100 * np.abs(inside[:, 1] / speed - 1).max():.1f}%")
    assert inside[:, 1] == pytest.approx(speed, rel=0.1)
    x, y = place_at(inside[:, 0])
    assert np.abs(inside[:, 2:4].T - [x, y / 0.75]).max() < 0.02
    assert inside[:, 4] == pytest.approx(np.pi * 0.05 ** 2 / 0.75, rel=0.3)


@pytest.mark.parametrize("speed", [0.08, 0.4])
def test_a_disc_that_is_there_from_the_start_is_not_confused_with_its_ghost(tmp_path, speed):
    write_disc(tmp_path / "disc.y4m", lambda time_s: (0.1 + speed * time_s, 0.4), 1.6)
    seen = track(tmp_path, 1.6)
    assert seen[seen[:, 0] > 0.4, 1] == pytest.approx(speed, rel=0.1)


@pytest.mark.parametrize("noise", [0, 25])
def test_an_empty_scene_gives_0(tmp_path, noise):
    write_disc(tmp_path / "disc.y4m", lambda _: None, 1.6, noise=noise)
    seen = track(tmp_path, 1.6)
    assert len(seen) == 40 and not seen[:, 1:].any()


def test_a_jump_is_not_a_speed(tmp_path):
    write_disc(tmp_path / "disc.y4m",
               lambda t: None if t < 0.1 else (0.1 + 0.2 * t + 0.5 * (t > 0.9), 0.4), 1.6)
    seen = track(tmp_path, 1.6)
    assert seen[:, 1].max() < 0.23 and seen[23, 1] == 0
    assert seen[26:, 1] == pytest.approx(0.2, rel=0.1)


def test_motion_is_counted_in_its_region(tmp_path):
    write_disc(tmp_path / "disc.y4m", lambda t: (0.1 + 0.2 * (round(25 * t) % 2), 0.4), 0.4)
    seen = printed(render(tmp_path, score_of(
        'eye = camera("disc.y4m"); left = motion(0, 0, 0.5, 1, 0.3); right = motion(left = 0.5)',
        "$$v := dsp::eye(); $r := dsp::right($$v); $l := dsp::left($$v)",
        "whenever ($r == $r) { print $l $r }", ""), "--duration", 0.4))
    assert seen[1:, 1] == pytest.approx(2 * np.pi * 0.05 ** 2 / (0.5 * 0.75), rel=0.1)
    assert not seen[:, 2].any()


def test_flow_is_the_mean_movement_of_the_picture(tmp_path):
    ground = 2 * texture(320, 240)
    write_video(tmp_path / "pan.y4m", (np.roll(ground, (-3 * i, 4 * i), (0, 1)) for i in range(8)),
                Fraction(25))
    seen = printed(render(tmp_path, score_of(
        'eye = camera("pan.y4m"); wind = flow()', "$$v := dsp::eye(); $x, $y, $s := dsp::wind($$v)",
        "whenever ($x) { print $x $y $s }", ""), "--duration", 0.4))
    assert len(seen) == 7
    assert seen[:, 1:] == pytest.approx(np.tile([4, -3, 5], (7, 1)) * 25 / 320, rel=0.1)


def test_a_run_is_the_same_every_time_and_replays_without_its_video(tmp_path):
    write_disc(tmp_path / "disc.y4m", lambda time_s: (0.5 * time_s, 0.4), 1, rate=NTSC)
    first = track(tmp_path, 1, "--block", 64)
    again = render(tmp_path, tracker("0"), "--duration", 1.02, "--block", 441, "--camera",
                   "disc.y4m", "--record", "kept")
    assert np.array_equal(first, printed(again)) and first[-1, 1] > 0
    assert "periodic(33.3667 ms, image)" in colla("graph", write_score(tmp_path, tracker())).stdout
    (tmp_path / "disc.y4m").unlink()
    colla("replay", "kept", "--verify", cwd=tmp_path)


GESTURE = ROOT / "scores/gesture"


@pytest.mark.parametrize("content, reason", [
    (None, "No such file"), (b"", "not a video"), (b"not a film" * 999, "not a video"),
    ((GESTURE / "gesture.avi").read_bytes()[:60000], "cut short")], ids=range(4))
def test_a_missing_or_damaged_video_is_one_clear_error(tmp_path, content, reason):
    if content is not None:
        (tmp_path / "disc.avi").write_bytes(content)
    message = refusal(tmp_path, tracker('"disc.avi"'))
    assert message.startswith('score.asco:2:34: error: cannot read the video "disc.avi"')
    assert reason in message and len(message.splitlines()) == 3


def test_a_device_needs_a_stand_in_offline(tmp_path):
    assert "--camera FILE" in colla("render", write_score(tmp_path, tracker("0")), status=1).stderr


def test_without_the_module_the_packages_are_named(tmp_path):
    (tmp_path / "modules").mkdir()
    done = subprocess.run([shutil.copy(COLLA, tmp_path), "check", write_score(tmp_path, tracker())],
                          capture_output=True, text=True)
    assert done.returncode == 1 and "libopencv-videoio-dev" in done.stderr
