"""libcolla: its symbols, its examples, and colla~ in a real Pure Data."""
import re
import subprocess

import numpy as np
import pytest

from support.harness import BUILD, ROOT, SANITIZED, read_sound, rehearse, write_score
from support.pieces import SCORE, write_take

needs_plain_build = pytest.mark.skipif(SANITIZED, reason="Pd cannot load a sanitized library")


def output_of(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, timeout=120, **options)


def test_only_the_functions_of_colla_h_are_exported_and_each_names_its_thread():
    header = (ROOT / "runtime/colla.h").read_text()
    documented = re.findall(r"// \[(?:load|audio|other|any)\].*\n(?://.*\n)*((?:COLLA_API[^;]*;\n)+)", header)
    exported = output_of("nm", "-D", "--defined-only", "-j", BUILD / "libcolla.so", text=True).stdout
    assert sorted(exported.split()) == sorted(re.findall(r"(colla_\w+)\(", "".join(documented)))


def test_the_embedding_example_is_short_and_hears_what_the_program_does(tmp_path):
    run = rehearse(tmp_path, SCORE, write_take(tmp_path))
    printed = output_of(BUILD / "tests/example_follow", "score.asco", "take.wav", cwd=tmp_path, text=True).stdout
    assert re.findall(r"(.*) event", printed) == [f"{event['time']:.3f}" for event in run.events] != []
    assert len((ROOT / "examples/follow.c").read_text().splitlines()) < 80


def test_the_node_example_rounds_to_its_steps():
    sound = np.frombuffer(output_of(BUILD / "tests/example_node", ROOT / "examples/node.asco").stdout, np.float32)
    assert set(sound[:24000] * 2) == set(range(-2, 3)) and set(sound[24000:] * 8) == set(range(-8, 9))


def test_a_program_built_for_the_first_release_runs_as_it_did(tmp_path):
    score = write_score(tmp_path, """oscrecv in 9000 "/x" $x
        @dsp_def dsp::out := dsp::output(0)
        whenever ($x) { $$v := $x }
        patch { := dsp::out($$v) }
        NOTE C4 1/10\n_ := @system("true")\nNOTE D4 1/10\nantescofo::quit\nNOTE E4 1/10\nlamp 1 2""")
    released, current = (output_of(BUILD / f"tests/abi_{header}", score, text=True).stdout
                         for header in ("released", "current"))
    assert released == current and "CollaOptions.record 80 8\n" in released and "sizes 16 64\n" in released
    assert re.findall(r"record 4 at (\d+): (\S+)", released) == [
        ("0", "osc-listen"), ("0", "system"), ("4800", "quit")]
    assert "record 2 at 9600: lamp 0, 2 atoms" in released
    assert released.endswith("channels 0 1, samples 2 0, status 14400 3 255\n")


def pure_data(folder, boxes, connections):
    lines = [f"#X {box};" for box in boxes] + [f"#X connect {each};" for each in connections]
    (folder / "test.pd").write_text("#N canvas 0 0 400 300 10;\n" + "\n".join(lines) + "\n")
    return output_of("pd", "-nogui", "-batch", "-nosound", "-noprefs", "-stderr", "-r", "44100", "-path", BUILD,
                     "test.pd", cwd=folder, text=True).stderr


@needs_plain_build
def test_pure_data_follows_a_take_as_the_program_does(tmp_path):
    run = rehearse(tmp_path, SCORE + "lamp on 3\nblink\nunheard 1", write_take(tmp_path), "--duration", 3)
    printed = pure_data(
        tmp_path,
        ["obj 0 0 loadbang", r"msg 0 0 \; files read -resize take.wav take \; to start \; play bang \; pd dsp 1",
         "obj 0 0 r files", "obj 0 0 soundfiler", "obj 0 0 table take", "obj 0 0 table made 132300",
         "obj 0 0 r play", "obj 0 0 tabplay~ take", "obj 0 0 r to", "obj 0 0 colla~ score.asco 1 1",
         "obj 0 0 tabwrite~ made", "obj 0 0 print event", "obj 0 0 print label", "obj 0 0 print tempo",
         "obj 0 0 print other", "obj 0 0 r lamp", "obj 0 0 r blink", "obj 0 0 print received", "obj 0 0 delay 3100",
         r"msg 0 0 \; files write -bytes 4 made.wav made \; pd quit"],
        ["0 0 1 0", "2 0 3 0", "6 0 7 0", "6 0 10 0", "6 0 18 0", "18 0 19 0", "7 0 9 0", "8 0 9 0", "9 0 10 0",
         "9 1 11 0", "9 2 12 0", "9 3 13 0", "9 4 14 0", "15 0 17 0", "16 0 17 0"])
    assert re.findall(r"event: (.*)", printed) == list("123456")
    assert re.findall(r"label: symbol (.*)", printed) == ["opening", "middle", "last"]
    assert [float(each) for each in re.findall(r"tempo: (.*)", printed)] == pytest.approx(
        [event["bpm"] for event in run.events], rel=1e-5)
    assert "received: on 3\nreceived: bang\nother: unheard 1" in printed
    assert read_sound(tmp_path / "made.wav") == pytest.approx(run.sound, abs=1e-9) and run.sound.any()


@needs_plain_build
def test_pure_data_takes_commands_and_midi_and_survives_a_bad_score(tmp_path):
    write_score(tmp_path, 'oscrecv in 9000 "/x" $x\nwhenever ($x) { print got $x }\n'
                          'NOTE C4 1\nNOTE D4 1\nNOTE E4 1 end')
    write_score(tmp_path, "NOTE H 1", "bad.asco")
    printed = pure_data(
        tmp_path,
        ["obj 0 0 loadbang", r"msg 0 0 start \, score score.asco \, score bad.asco \, start \, note 60 90 \, "
         r"setvar x 2.5 \, osc 9000 /x 7 \, gotolabel end \, nextevent \, nonsense", "obj 0 0 colla~ -midi",
         "obj 0 0 print event", "obj 0 0 delay 100", r"msg 0 0 \; pd quit"],
        ["0 0 1 0", "1 0 2 0", "2 2 3 0", "0 0 4 0", "4 0 5 0"])
    assert "no score is loaded" in printed and "bad.asco:1:6: error" in printed and "nonsense" in printed
    assert "event: 1\nprint: got 2.5\nprint: got 7\nevent: 3" in printed


@needs_plain_build
def test_the_help_patch_opens_cleanly():
    done = output_of("pd", "-nogui", "-batch", "-nosound", "-noprefs", "-stderr", "-path", BUILD, "-send", "pd quit",
                     ROOT / "runtime/pd/colla~-help.pd", text=True)
    assert done.stderr == ""


@needs_plain_build
def test_pure_data_discounts_the_loudspeakers(tmp_path):
    """A tape of the whole score comes back into the microphone, and the player never begins."""
    write_take(tmp_path)
    notes = "".join(line + "\n" for line in SCORE.splitlines() if line.startswith(("BPM", "NOTE")))

    def events(source):
        write_score(tmp_path, '@dsp_def dsp::tape := dsp::sampler("take.wav")\n'
                              "patch { $$tape := dsp::tape(1)\n := dsp::output[0]($$tape) }\n" + notes, "tape.asco")
        write_score(tmp_path, notes, "silent.asco")
        return re.findall(r"event: (.*)", pure_data(
            tmp_path,
            ["obj 0 0 loadbang", r"msg 0 0 start \; pd dsp 1", "obj 0 0 colla~ tape.asco 1 1",
             "obj 0 0 colla~ silent.asco 1 1", "obj 0 0 delwrite~ air 100", "obj 0 0 delread~ air 20",
             "obj 0 0 *~ 0.5", "obj 0 0 print event", "obj 0 0 delay 3100", r"msg 0 0 \; pd quit"],
            ["0 0 1 0", "1 0 2 0", "1 0 3 0", "2 0 4 0", "5 0 6 0", f"6 0 {source} 0", f"{source} 1 7 0", "0 0 8 0",
             "8 0 9 0"]))

    assert events(3) == list("123456")  # a follower that does not play the tape
    assert events(2) == []
