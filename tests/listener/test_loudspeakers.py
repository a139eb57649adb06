"""The listener discounts the piece's own sound, and never the player."""
import numpy as np
import pytest

from support.following import assert_heard, melody, score_of
from support.hall import FLUTE, RATE_HZ, SAXOPHONE, response, sampled
from support.harness import colla, rehearse
from support.takes import Note, in_a_row, synthesise, write_sound

KEYS = melody(20, seed=3)
# The player waits for six seconds after the tenth note.
NOTES = in_a_row(KEYS[:10], 1, 0.6) + in_a_row(KEYS[10:], 13, 0.6)
STARTS = [note.start_s for note in NOTES]
SCORE = score_of(KEYS, 100)
TAPE = '@dsp_def dsp::tape := dsp::sampler("tape.wav")\n'
ECHOES = """patch {
    $$dry := dsp::input[0]()
    $$late := dsp::echo[2]($$dry, 0.7, 0.4)
    $$up := dsp::harmoniser($$late, 2)
    := dsp::output[0]($$up)
}
"""


def playing_tape(channel=0):
    return TAPE + f"patch {{\n $$tape := dsp::tape(1)\n := dsp::output[{channel}]($$tape)\n}}\n"


def run_in(folder, score, room, *options, notes=NOTES):
    take = write_sound(folder / "take.wav", synthesise(notes))
    if room is not None:
        options += ("--room", write_sound(folder / "room.wav", room))
    return rehearse(folder, score, take, *options)


def tape_of_the_score(folder):
    """It plays the soloist's own part, a little ahead, and does not wait."""
    write_sound(folder / "tape.wav", 2 * sampled(folder, in_a_row(KEYS, 0.55, 0.6), SAXOPHONE))


@pytest.mark.parametrize("delay_s, decay_s, wet", [(0.008, 0.5, 0.3), (0.04, 1.2, 0.7), (0.2, 2, 1)])
def test_a_tape_of_the_players_own_part_does_not_lead(tmp_path, delay_s, decay_s, wet):
    tape_of_the_score(tmp_path)
    assert_heard(run_in(tmp_path, playing_tape() + SCORE, response(delay_s, 0.5, decay_s, wet)), STARTS, late_s=0.1)


def test_the_same_sound_from_elsewhere_does_mislead(tmp_path):
    """So the test above passes because the listener is told of the output."""
    tape = 2 * sampled(tmp_path, in_a_row(KEYS, 0.55, 0.6), SAXOPHONE)
    sound = synthesise(NOTES)
    sound[:len(tape)] += 0.5 * tape[:len(sound)]
    run = rehearse(tmp_path, SCORE, write_sound(tmp_path / "take.wav", sound))
    assert max(event["index"] for event in run.events if event["time"] < 12.9) > 10


def test_echoes_of_the_microphone_do_not_run_on_while_the_player_waits(tmp_path):
    # Each echo comes back a tone higher, which is just what the score has next.
    keys = [55, 62, 57, 66, 59, 50, 52, 54, 56, 58, 60, 53, 64]
    notes = in_a_row(keys[:6], 0.5, 0.7) + in_a_row(keys[6:], 10, 0.7)
    run = run_in(tmp_path, ECHOES + score_of(keys, 86), response(0.025, 0.4), notes=notes)
    assert_heard(run, [note.start_s for note in notes], late_s=0.1)


def test_one_audible_output_among_eight(tmp_path):
    """The others go to earpieces, and are louder."""
    tape_of_the_score(tmp_path)
    score = TAPE + "patch {\n $$tape := dsp::tape(1)\n := dsp::output[5]($$tape)\n $$hiss := dsp::noise()\n"
    score += "".join(f" := dsp::output[{channel}]($$hiss)\n" for channel in (0, 1, 7)) + "}\n"
    room = np.zeros((len(response(0.03, 0.5)), 8))
    room[:, 5] = response(0.03, 0.5)
    # Until its loudspeaker is found, the tape cannot be told from the player.
    write_sound(tmp_path / "tape.wav", 2 * sampled(tmp_path, in_a_row([40, 45, 42], 0, 0.6) + in_a_row(KEYS, 2.55, 0.6),
                                                   SAXOPHONE))
    notes = [Note(note.start_s + 2, note.length_s, note.key) for note in NOTES]
    assert_heard(run_in(tmp_path, score + SCORE, room, notes=notes), [note.start_s for note in notes], late_s=0.1)


@pytest.mark.parametrize("electronics", ["amplified", "echoes", "unison", "ahead"])
def test_on_headphones_the_electronics_cost_nothing(tmp_path, electronics):
    if electronics == "unison":
        write_sound(tmp_path / "tape.wav", sampled(tmp_path, [Note(0, 0.3, 50)] + NOTES, FLUTE))
    else:  # the very sound that the player will make
        write_sound(tmp_path / "tape.wav", synthesise(NOTES)[round(0.4 * RATE_HZ):])
    patch = {"amplified": "patch {\n $$in := dsp::input[0]()\n := dsp::output[0]($$in)\n}\n", "echoes": ECHOES}
    silent = [event["time"] for event in run_in(tmp_path, SCORE, None).events]
    run = run_in(tmp_path, patch.get(electronics, playing_tape()) + SCORE, None)
    assert_heard(run, silent, early_s=0.009, late_s=0.009)


def test_a_ring_modulator_on_headphones_is_not_taken_for_a_room(tmp_path):
    """Its steady partials lie near the player's, and correlate with them."""
    notes = in_a_row([60, 64, 67, 65, 62, 69, 57, 55], 0.4, 0.45)
    score = score_of([note.key for note in notes])
    patch = ("patch {\n $$in := dsp::input[0]()\n $$sine := dsp::osc(220)\n $$rung := dsp::gain($$in, $$sine)\n"
             " := dsp::output[0]($$rung)\n}\n")
    silent = [event["onset"] for event in run_in(tmp_path, score, None, notes=notes).events]
    run = run_in(tmp_path, patch + score, None, notes=notes)
    assert [event["onset"] for event in run.events] == pytest.approx(silent, abs=0.002)


def test_an_amplified_player_is_not_cancelled(tmp_path):
    score = "patch {\n $$in := dsp::input[0]()\n := dsp::output[0]($$in)\n}\n" + SCORE
    assert_heard(run_in(tmp_path, score, response(0.02, 0.3, wet=0.3)), STARTS)


def test_a_run_in_a_room_replays_exactly(tmp_path):
    tape_of_the_score(tmp_path)
    run = run_in(tmp_path, playing_tape() + SCORE, response(0.03, 0.5), "--record", tmp_path / "recording")
    assert len(run.events) == len(KEYS)
    colla("replay", tmp_path / "recording", "--verify")
