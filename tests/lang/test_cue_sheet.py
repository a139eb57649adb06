"""@part, @at and colla cues."""
import shutil

import pytest

from support.harness import colla, rehearse, render, run_command, write_score
from support.notation import CLOSE, mark, notes, write_part
from support.takes import Note, synthesise, write_midi, write_sound

PART = '@part "part.xml"\n'


@pytest.fixture(autouse=True)
def part(tmp_path):
    """Bars 1 and 2 come twice, so bar 3 is at beat 16."""
    return write_part(tmp_path / "part.xml", [mark("A") + notes("C4 D4 E4 F4"), notes("G4:3 r") + CLOSE,
                                              notes("r:2 A4:2"), mark("B") + notes("B4 C5 D5 E5")])


def sent(run):
    return [(each["time"], *each["args"]) for each in run.messages()]


def test_any_order_every_pass_or_one_and_inside_a_note_or_a_rest(tmp_path):
    run = render(tmp_path, PART + 'to opening\n@at B "end"\n to end\n@at bar 3 beat 1.5\n to rest\n'
                 '@at bar 2 beat 2 pass 2\n 1/4 to second\n@at bar 2 beat 2 "held"\n to held\n 1/2 to later\n'
                 '@at "A" pass 2\n to again\n@at 3\n to beat\n')
    assert sent(run) == [(0, "opening"), (3, "beat"), (5, "held"), (5.5, "later"), (8, "again"), (13, "held"),
                         (13.25, "second"), (13.5, "later"), (16.5, "rest"), (20, "end")]
    assert [event["beat"] for event in run.events if "held" in event["labels"]] == [5, 13]
    assert sent(run_command(tmp_path, "render", "score.asco", "--from", "held pass 2", "--to", "end"))[:2] == [
        (0, "held"), (0.25, "second")]


def test_what_falls_together_runs_in_the_order_of_the_music(tmp_path):
    sheet = PART + "@at bar 4 beat 3\n to 4\n@at bar 4 beat 2\n to 2\n 1 to 3 @tight\n@at bar 4\n 2 to 1\n"
    assert [each[1] for each in sent(render(tmp_path, sheet))] == [2, 1, 3, 4]


@pytest.mark.parametrize("as_sound", [False, True])
def test_a_cue_inside_a_note_follows_the_player(tmp_path, as_sound):
    """At 80 BPM for the written 60; and the G is cut short, so its third beat comes with the next note."""
    write_part(tmp_path / "part.xml", [notes("C4 D4 E4 F4")] * 2 + [notes("G4:4"), notes("A4 B4 C5:2")])
    played = [Note(0.5 + 0.75 * i, 0.7, key) for i, key in enumerate([60, 62, 64, 65] * 2)]
    played += [Note(6.5, 2.2, 67), Note(8.75, 0.7, 69), Note(9.5, 0.7, 71), Note(10.25, 1.4, 72)]
    take = write_sound(tmp_path / "t.wav", synthesise(played)) if as_sound else write_midi(tmp_path / "t.mid", played)
    run = rehearse(tmp_path, PART + "@at bar 3 beat 2\n to 1\n@at bar 3 beat 4.75\n to 2\n@at bar 4\n to 3\n", take)
    assert [each[1] for each in sent(run)] == [1, 2, 3] and not run.of_type("missed")
    assert [each[0] for each in sent(run)] == pytest.approx([7.25, 8.8, 8.8], abs=0.15)


def test_a_plain_score_as_the_part_keeps_its_own_actions_and_jumps(tmp_path):
    write_score(tmp_path, "to first\n@bar 1 in 2/4\nNOTE C4 2 top\n to own\nTRILL (D4 E4) 2 @jump top, on\n"
                "NOTE F4 2 on\n to $on", "notes.asco")
    sheet = '@part "notes.asco"\nto second\n@at bar 2 beat 2\n to trill\n@at top\n to added\n'
    assert sent(render(tmp_path, sheet)) == [
        (0, "first"), (0, "second"), (0, "own"), (0, "added"), (3, "trill"), (4, 4)]
    keys = [(0.5, 1.9, 60), *[(2.5 + i / 8, 0.12, 62 + 2 * (i % 2)) for i in range(16)], (4.5, 1, 60)]
    run = rehearse(tmp_path, sheet, write_midi(tmp_path / "t.mid", [Note(*each) for each in keys]))
    assert [event["beat"] for event in run.events][:4] == [0, 2, 3, 0]


def test_a_part_and_a_staff_are_chosen(tmp_path):
    write_part(tmp_path / "part.xml", [notes("C5:4", "<staff>1</staff>") + "<backup><duration>48</duration></backup>"
                                       + notes("C3:2 G3:2", "<staff>2</staff>")])
    for choice, pitch in (('"violin" staff 1', 7200), ("1 staff 2", 4800), ("staff 2", 4800)):
        assert sent(render(tmp_path, f'@part "part.xml" {choice}\n@at bar 1\n to $PITCH\n')) == [(0, pitch)]


def test_each_further_part_is_a_movement(tmp_path):
    sheet = PART * 2 + "@at movement 2 bar 3\n to 1\n@at movement 2 B\n to 2\n"
    assert sent(render(tmp_path, sheet)) == [(40, 1), (44, 2)]


@pytest.mark.parametrize("sheet, error", [
    (PART + "@at bar 5\n", "score.asco:2:5: error: @at bar 5: there is no bar 5: the bars go from 1 to 4"),
    (PART + "@at bar 2 beat 5\n", "its beats go from 1 to 4"),
    (PART + "@at bar 3 pass 2\n", "there is no pass 2"),
    (PART + "@at 24\n", "the part ends there"),
    (PART + "@at bar 3 ending\n", "this is no place"),
    (PART + '@at bar 3 "x" lights 1\n', "actions go on the lines below"),
    (PART + "@at bar 1\n group {\n@at bar 2\n", "this brace is never closed"),
    (PART + "@at\n", "stands on a line of its own"),
    (PART * 2 + "@at bar 3\n", "several movements have it"),
    ("@at bar 1\n", "name their file with @part"),
    ('@part "gone.mxl"\n@at bar 1\n', "cannot read the part"),
    ('@part "score.asco"\n', "a part cannot have a @part"),
    ('@part "part.xml" "oboe"\n', "its parts are 1 (Violin)"),
    ('@part "part.xml" staff 2\n', "there is no staff 2: the part has 1"),
    ("@bar 1 in 4\nNOTE C4 1\n", "a metre, such as 3/4")])
def test_errors(tmp_path, sheet, error):
    assert error in colla("check", write_score(tmp_path, sheet).name, cwd=tmp_path, status=1).stderr


def test_the_list(tmp_path):
    sheet = write_score(tmp_path, PART + '@at B "fin"\n@at bar 2 beat 2 "écho"\n lights 1\n 1/2 lights 2\n')
    assert colla("cues", sheet).stdout.splitlines() == [
        "cue  place                name    time  player   actions",
        "1    bar 2 beat 2 pass 1  écho    0:05  held G4  lights 1 (and 1 more)",
        "2    bar 2 beat 2 pass 2  écho    0:13  held G4  lights 1 (and 1 more)",
        "3    bar 4                fin, B  0:20  B4"]


def test_a_pack_and_a_recording_carry_the_part(tmp_path):
    (tmp_path / "piece").mkdir()
    sheet = write_score(tmp_path / "piece", '@part "../part.xml"\n@at bar 3\n to 1\n')
    colla("pack", sheet, "-o", tmp_path / "packed")
    colla("render", sheet, "--record", tmp_path / "run")
    shutil.rmtree(tmp_path / "piece")
    (tmp_path / "part.xml").unlink()
    assert sent(run_command(tmp_path, "render", "packed/score.asco")) == [(16, 1)]
    assert sent(run_command(tmp_path, "replay", "run", "--verify")) == [(16, 1)]
