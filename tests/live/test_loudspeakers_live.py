"""`perform` tells the listener what it plays."""
import subprocess

import pytest

from support.following import melody, score_of
from support.harness import run_command, write_score
from support.jack import Jack
from support.takes import in_a_row, synthesise, write_sound

KEYS = melody(6, seed=3)
TAPE = """patch { $$tape := dsp::sampler["tape.wav"]($go)
                  := dsp::output[0]($$tape) }
          whenever ($go) { 3 s over }
"""


@pytest.mark.parametrize("player, heard_count", [("colla", 0), ("other", len(KEYS))])
def test_its_own_tape_fires_nothing_and_the_same_from_elsewhere_does(tmp_path, player, heard_count):
    write_sound(tmp_path / "tape.wav", synthesise(in_a_row(KEYS, 0.2, 0.4)))
    write_score(tmp_path, TAPE + score_of(KEYS, 150))
    write_score(tmp_path, TAPE, "other.asco")
    with Jack(tmp_path) as jack:
        live = jack.colla("perform", "score.asco", "--record", "night", stdin=subprocess.PIPE)
        source = live.process
        if player == "other":
            source = jack.start(live.process.args[0], "perform", "other.asco", "--client", "other", "--follow", "none",
                                stdin=subprocess.PIPE)
            jack.wait_for_port("other:out_0")
        jack.output_of("jack_connect", f"{player}:out_0", "colla:in_0")
        print("setvar go 1", file=source.stdin, flush=True)
        if heard_count:
            live.wait_for("event", index=heard_count)
        else:
            live.wait_for("message", to="over")
        live.finish(interrupt=True)
    assert len(live.records("event")) == heard_count
    assert run_command(tmp_path, "replay", "night", "--verify").trace == live.records()
