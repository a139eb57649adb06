"""Places are bars: every expected beat is counted from the notation in the test."""
import re

import mido
import numpy as np
import pytest

from support.harness import colla, render, run_command, write_score
from support.notation import CLOSE, OPEN, mark, metre, notes, volta, write_part
from support.takes import in_a_row, synthesise, write_midi, write_sound

FOUR = notes("C4 D4 E4 F4")


def beat_of(score, place):
    """The first event of a run from there."""
    return run_command(score.parent, "render", score, "--from", place, "--duration", 0.01).events[0]["beat"]


def refusal(score, *options):
    return colla("render", score, *options, status=1).stderr


@pytest.fixture(params=["notation", "imported"])
def part(request, tmp_path):
    """Bars must be the same in the notation and in the score that `import` makes of it."""
    def make(bars, numbers=""):
        path = write_part(tmp_path / "part.xml", bars, numbers)
        if request.param == "notation":
            return path
        colla("import", path, "-o", tmp_path / "part.asco")
        return tmp_path / "part.asco"
    return make


def test_a_pick_up_and_changing_metres(part):
    score = part([notes("G3"), FOUR, metre(6, 8) + notes("C4:0.5 " * 6), metre(2, 2) + FOUR,
                  metre("3+2", 8) + notes("C4:0.5 " * 5), notes("C4:0.3333 " * 3 + "D4:1.5")], "0 1 2 3 3a 4")
    places = {"bar 0": 0, "bar 0 beat 4": 0, "bar 1": 1, "Bar 1, beat 3": 3, "bar 2 beat 4": 6.5, "measure 3": 8,
              "bar 3 beat 2": 10, "bar 3 beat 1.5": 9, "bar 3A beat 5": 14, "bar 4 beat 1+2/3": 14.5 + 1 / 3,
              "bar 4 beat 2.33": 14.5 + 2 / 3, "3": 3, "13/2": 6.5}
    assert {place: beat_of(score, place) for place in places} == pytest.approx(places)
    assert "there is no bar 5: the bars go from 0 to 4" in refusal(score, "--from", "bar 5")
    assert "bar 2 has no such beat: its beats go from 1 to 6" in refusal(score, "--from", "bar 2 beat 7")
    assert "its beats go from 4 to 4" in refusal(score, "--from", "bar 0 beat 1")
    assert "this is no place" in refusal(score, "--from", "bar 2 beat three")


def test_passes_endings_and_a_da_capo(part):
    score = part([OPEN + mark("A") + FOUR, volta(1, FOUR) + CLOSE, volta(2, FOUR) + '<sound fine="yes"/>',
                  mark("17") + FOUR + '<sound dacapo="yes"/>'])
    places = {"bar 1": 0, "bar 2": 4, "bar 1 pass 2": 8, "A pass 2": 8, "bar 3": 12, "17": 16, "beat 17": 17,
              "mark A pass 3": 20, "bar 3 beat 2 pass 2": 25}
    assert {place: beat_of(score, place) for place in places} == places
    assert "there is no pass 2: it is played 1 time" in refusal(score, "--from", "bar 2 pass 2")
    run = run_command(score.parent, "render", score, "--from", "bar 2", "--to", "A")
    assert [event["beat"] for event in run.events] == [4, 5, 6, 7]
    assert "--to A is taken as bar 1 pass 2 of 3" in run.stderr and "--from" not in run.stderr
    assert "--from A is taken as bar 1 pass 1 of 3" in colla("render", score, "--from", "A").stderr
    assert "does not come after the start" in refusal(score, "--from", "bar 4", "--to", "bar 2")


def test_a_bar_that_a_repeat_sign_cuts_in_two(part):
    score = part([notes("G3"), FOUR, notes("C4 D4 E4") + CLOSE, OPEN + notes("A3"), FOUR, notes("C4:3") + CLOSE],
                 "0 1 2 X1 3 4")
    places = {"bar 2 pass 2": 13, "bar 2 beat 4": 16, "bar 2 beat 4 pass 2": 24, "bar 3": 17}
    assert {place: beat_of(score, place) for place in places} == places


def test_a_second_half_with_a_letter_goes_by_both_numbers(part):
    score = part([FOUR, notes("C4:3"), notes("G4"), FOUR], "1 2 2a 3")
    assert [beat_of(score, place) for place in ("bar 2", "bar 2 beat 4", "bar 2a")] == [4, 7, 7]


def test_a_repeat_and_a_da_capo_stay_in_their_movement(part):
    """An opening; a minuet with a repeat; its trio, numbered afresh; a finale."""
    score = part([FOUR, FOUR, FOUR, FOUR + CLOSE + '<sound fine="yes"/>', FOUR, FOUR + '<sound dacapo="yes"/>', FOUR,
                  FOUR], "1 2 " * 4)
    places = {"movement 2 bar 1 pass 2": 16, "movement 3": 24, "movement 2 bar 1 pass 3": 32, "movement 4": 40}
    assert {place: beat_of(score, place) for place in places} == places


def test_movements_and_a_rest_of_several_bars(part):
    score = part([FOUR, "", "", notes("C4:3"), metre(4, 4) + notes("G3"), FOUR, FOUR], "1 2 3 4 0 1 2")
    places = {"bar 3": 8, "movement 2": 15, "movement 2 bar 2 beat 2": 21, "bar 1 movement 2": 16}
    assert {place: beat_of(score, place) for place in places} == places
    assert "is taken as movement 1 bar 2" in colla("render", score, "--from", "bar 2").stderr
    assert "the bars of that movement go from 0 to 2" in refusal(score, "--from", "movement 2 bar 3")
    assert "there is no movement 3: the last is 2" in refusal(score, "--from", "movement 3 bar 1")


def test_a_midi_file(tmp_path):
    track = mido.MidiTrack()
    for eighth in range(20):
        if eighth in (0, 8):
            count, unit = (6, 8) if eighth else (2, 4)
            track.append(mido.MetaMessage("time_signature", numerator=count, denominator=unit))
        track += [mido.Message("note_on", note=60 + eighth), mido.Message("note_off", note=60 + eighth, time=240)]
    mido.MidiFile(tracks=[track]).save(tmp_path / "part.mid")
    assert [beat_of(tmp_path / "part.mid", place) for place in ("bar 2 beat 2", "bar 3 beat 2", "bar 4")] == [3, 4.5, 7]


def test_labels_alone_as_the_first_release_imported_them(tmp_path):
    score = write_score(tmp_path, "NOTE C4 2 measure1\nNOTE D4 1\nNOTE E4 3 measure2 measurement\n"
                        "NOTE C4 2 measure1_2\nNOTE D4 1\nNOTE E4 3 measure2_2\n"
                        "NOTE G4 1 measure0\nNOTE A4 2 measure1_3\n")
    places = {"bar 1 beat 3": 2, "bar 2 pass 2": 9, "measure2_2": 9, "movement 2": 12, "movement 2 bar 1": 13}
    assert {place: beat_of(score, place) for place in places} == places


def test_bars_are_counted_in_a_score_that_was_written_by_hand(tmp_path):
    score = write_score(tmp_path, "@bar 0 beat 3 in 3/4\nNOTE C4 1\nNOTE 0 7\nNOTE D4 2\n@bar 10 in 5/8\n"
                        + "NOTE E4 1/2\n" * 12)
    assert [beat_of(score, place) for place in ("bar 1", "bar 3 beat 2", "bar 11 beat 2", "bar 12")] == [1, 8, 13, 15]
    inside = run_command(tmp_path, "render", score, "--from", "bar 2")
    assert (inside.events[0]["time"], inside.events[0]["beat"]) == (4, 8)
    assert "there is no bar 4" in refusal(score, "--from", "bar 4")
    assert "the score has no bars" in refusal(write_score(tmp_path, "NOTE C4 1\n"), "--from", "bar 1")


def test_commands_and_warnings(tmp_path):
    run = render(tmp_path, "@bar 1 in 2/4\nNOTE C4 1\n antescofo::gotolabel bar 9\n antescofo::gotolabel 3\n"
                 " 1/2 antescofo::playfrom bar 2 beat 2\nNOTE D4 1\nNOTE E4 1\nNOTE F4 1\n 1/2 print (1 / 0)\n")
    assert [(event["time"], event["beat"]) for event in run.events] == [(0, 0), (0.5, 3)]
    assert "there is no bar 9: the bars go from 1 to 2" in run.warnings[0]
    assert "no event has the label '3'" in run.warnings[1]
    assert "(at bar 2 beat 2.5, 1.000 s)" in run.stderr


def test_the_new_words_are_still_free_for_functions_macros_and_receivers(tmp_path):
    run = render(tmp_path, "@fun_def at($x) { print at $x }\n@fun_def part($x) { @at ($x) }\n"
                 "@macro_def @bar { print macro }\nNOTE C4 1 bar\n @at(1)\n @part (2)\n @bar 3\n bar 4\n part 5\n")
    assert [(each["to"], *each["args"]) for each in run.messages()] == [
        ("print", "at", 1), ("print", "at", 2), ("print", "macro", 3), ("bar", 4), ("part", 5)]


KEYS = {name + str(octave): 12 * octave + key + 12 for octave in (3, 4, 5)
        for name, key in zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11))}
TUNE = ["C4 E4 G4 E4", "F4 A4 C5 A4", "G4 B4 D5 B4", "C5 G4 E4 D4", "E5 D5 B4 G4", "A4 F4 D4 B3", "C4 D4 F4 G3"]


def play(folder, score, bars, as_sound=False):
    played = in_a_row([KEYS[name] for bar in bars for name in bar.split()], 0.5, 0.5)
    take = (write_sound(folder / "take.wav", synthesise(played)) if as_sound
            else write_midi(folder / "take.mid", played))
    run = run_command(folder, "rehearse", score, take)
    assert not run.of_type("missed")
    return [event["beat"] for event in run.events], re.findall("repeat not taken: (.*)", run.stderr), run


@pytest.mark.parametrize("as_sound", [False, True])
def test_the_player_may_leave_a_repeat_out(tmp_path, as_sound):
    bars = [notes(bar) for bar in TUNE]
    bars[3:5] = [volta(1, bars[3]) + CLOSE, volta(2, bars[4])]
    score = write_part(tmp_path / "part.xml", bars, bpm=120)
    beats, skipped, run = play(tmp_path, score, TUNE[:3] + TUNE[4:], as_sound)
    assert beats == [*range(12), *range(28, 40)] and skipped == ["bar 1 pass 2 to bar 3"]
    assert run.events[12]["labels"] == ["measure5"] and run.events[12]["time"] < 6.5 + 0.6
    assert play(tmp_path, score, TUNE[:4] + TUNE[:3] + TUNE[4:], as_sound)[:2] == ([*range(40)], [])


def test_a_tape_leaps_over_a_repeat_that_is_left_out(tmp_path):
    bars = [notes(bar) for bar in TUNE]
    bars[1] += CLOSE
    write_part(tmp_path / "part.xml", bars, bpm=120)
    write_sound(tmp_path / "tape.wav", np.arange(20 * 44100) / (40 * 44100))
    sheet = write_score(tmp_path, '@part "part.xml"\n@at bar 1 pass 1\n'
                                  'patch { $$a := dsp::sampler["tape.wav"](1)\n := dsp::output[0]($$a) }\n')
    beats, skipped, run = play(tmp_path, sheet, TUNE)
    assert beats[-1] == 35 and len(skipped) == 1
    assert 40 * run.sound[round(run.events[-1]["time"] * 48000), 0] == pytest.approx(35 / 2, abs=0.01)


def test_a_repeat_is_taken_to_be_played_while_both_ways_sound_alike(tmp_path):
    tune = [TUNE[0], TUNE[1], TUNE[0], TUNE[5], TUNE[6]]
    score = write_part(tmp_path / "part.xml", [notes(bar) + CLOSE * (i == 1) for i, bar in enumerate(tune)], bpm=120)
    assert play(tmp_path, score, tune[:2] + tune)[:2] == ([*range(28)], [])
    take = write_midi(tmp_path / "take.mid", in_a_row([KEYS[name] for bar in tune for name in bar.split()], 0.5, 0.5))
    run = run_command(tmp_path, "rehearse", score, take)
    assert [event["beat"] for event in run.events][-6:] == [*range(22, 28)]
    assert "repeat not taken: bar 1 pass 2 to bar 2" in run.stderr
    assert not [each for each in run.of_type("missed") if each["beat"] < 16]
