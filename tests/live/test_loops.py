"""Passages and loops in real time, with no sound card."""
import subprocess

import numpy as np
import pytest

from support.harness import colla, read_sound, run_command, write_score
from support.jack import Stage, wait_until
from support.notation import CLOSE, notes, write_part
from support.takes import in_a_row, synthesise, write_sound

BARS = ["C4 E4 G4 E4", "F4 A4 C5 A4", "G4 B4 D5 B4", "C5 G4 E4 D4", "E5 D5 B4 G4"]
KEYS = [12 * int(name[1]) + 12 + "C D EF G A B".index(name[0]) for bar in BARS for name in bar.split()]
SHEET = """@part "part.xml"
patch { $$in := dsp::input[0]()
        $$echo := dsp::echo[2]($$in, 0.7, 0.5)
        := dsp::output[0]($$echo) }
@at bar 3 beat 2 "cloud"
    lights old
@at bar 4
    beyond
"""


@pytest.fixture
def stage(tmp_path):
    write_part(tmp_path / "part.xml", [notes(bar) for bar in BARS], bpm=180)
    write_score(tmp_path, SHEET)
    write_sound(tmp_path / "take.wav", synthesise(in_a_row(KEYS, 0.5, 1 / 3), 16000), 16000)
    with Stage(tmp_path) as made:
        yield made


def test_a_cue_that_is_edited_is_heard_on_the_next_turn(tmp_path, stage):
    live = stage.colla("rehearse", "score.asco", "take.wav", "--from", "bar 3", "--to", "bar 4", "--take-from", "auto",
                       "--loop", "--play", "--watch", "--device", "none", "--record", "night", "-o", "live.wav")
    live.wait_for_more("lights", 2)
    edited = SHEET.replace("beat 2", "beat 4").replace("old", "new")
    write_score(tmp_path, edited, "saving").rename(tmp_path / "score.asco")
    live.wait_for("message", args=["new"])
    export = write_part(tmp_path / "export", [notes(bar) for bar in ["r:4", *BARS]], "0 1 2 3 4 5", 180)
    export.rename(tmp_path / "part.xml")
    live.wait_to_say("reloaded", 2)
    wait_until(lambda: len(live.records("event", beat=15)) >= 2, "two turns of the new export")
    live.finish(interrupt=True)
    assert not live.records(to="beyond")
    assert [each["beat"] for each in live.records("event")][:8] == [8, 9, 10, 11] * 2
    assert [each["beat"] for each in live.records("event") if "cloud" in each["labels"]][-1] == 15
    whole = run_command(tmp_path, "replay", "night", "--verify")
    first = round(16000 * (whole.events[8]["time"] - live.records("event")[0]["time"]))
    sound = read_sound(tmp_path / "live.wav")
    assert np.array_equal(sound, whole.sound[first:]) and np.abs(sound[:16000]).max() > 0.1


def test_perform_waits_for_each_turn_and_commands_say_their_pass(tmp_path, stage):
    write_part(tmp_path / "part.xml", [notes(bar) + CLOSE * (i == 1) for i, bar in enumerate(BARS)], bpm=180)
    live = stage.colla("perform", "score.asco", "--from", "bar 3 beat 2", "--to", "bar 3 beat 3", "--loop",
                       "--device", "none", "--record", "night", stdin=subprocess.PIPE)
    for turn in (1, 2):
        live.command("nextevent")
        wait_until(lambda: len(live.records("seek")) == turn, "the next turn")
    live.command("startfrom bar 2 beat 2 pass 2")
    live.wait_to_say("is taken as bar 2 beat 2 pass 2 of 2")
    live.command("nextevent")
    live.wait_for("event", beat=13)
    live.finish_and_replay()
    assert [each["beat"] for each in live.records("event")] == [17, 17, 13]


def test_a_reload_in_the_last_note_of_the_passage_keeps_its_end(tmp_path, stage):
    write_part(tmp_path / "part.xml", [notes(bar) for bar in BARS], bpm=1)
    live = stage.colla("perform", "score.asco", "--from", "bar 3 beat 4", "--to", "bar 4", "--watch",
                       "--device", "none", stdin=subprocess.PIPE)
    live.command("nextevent")
    live.wait_for("event")
    write_score(tmp_path, SHEET + "; edited", "saving").rename(tmp_path / "score.asco")
    live.wait_to_say("reloaded")
    live.command("nextevent")
    live.finish()
    assert [each["beat"] for each in live.records("event")] == [11] and not live.records(to="beyond")


def test_render_plays_aloud_and_ends_by_itself(stage):
    live = stage.colla("render", "score.asco", "--from", "cloud", "--to", "bar 4", "--play", "--device", "none")
    live.finish()
    assert [each["beat"] for each in live.records("event")] == [9, 10, 11]


def test_replay_plays_a_passage_aloud(tmp_path, stage):
    colla("rehearse", "score.asco", "take.wav", "--record", "night", cwd=tmp_path)
    options = ("--from", "cloud", "--to", "bar 3 beat 4", "--play", "--device", "none", "--trace", "-")
    for more in ((), ("--loop", "--duration", 2)):
        assert colla("replay", "night", *options, *more, cwd=tmp_path).stdout.count('"type":"event"') == 2
