"""Live MIDI on JACK: times, channels, whole messages, and cables that are pulled."""
import subprocess

import numpy as np
import pytest

from support.card import Card
from support.harness import write_score
from support.jack import Jack, compiled, wait_until


class Peer:
    def __init__(self, jack, name):
        self.path = jack.folder / f"{name}.txt"
        with self.path.open("w") as log:
            self.process = jack.start(compiled("midi_peer", "-ljack"), name, stdin=subprocess.PIPE, stdout=log)
        wait_until(lambda: "ready" in self.path.read_text(), name)

    def play(self, phrase):
        print(phrase, file=self.process.stdin, flush=True)

    def timed(self):
        return [(int(line.split()[0]), line.split()[1]) for line in self.path.read_text().split("\n")[:-1]
                if line != "ready"]

    def got(self):
        return [message for _, message in self.timed()]

    def wait_for(self, message):
        wait_until(lambda: message in self.got(), message)

    def unplug(self):
        self.process.communicate(timeout=30)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Jack(tmp_path_factory.mktemp("jack")) as running:
        yield running


@pytest.fixture
def jack(server, tmp_path):
    server.move_to(tmp_path)
    yield server
    for process in server.processes[1:]:
        if process.poll() is None and process.stdin and "perform" not in process.args:
            process.communicate("", timeout=30)
        process.terminate()
        process.wait(30)


def perform(jack, score, *options):
    return jack.colla("perform", write_score(jack.folder, score), "--record", "night", *options, stdin=subprocess.PIPE)


def test_notes_are_followed_and_sent_and_nothing_is_left_down(jack):
    keys = Peer(jack, "keys")
    live = perform(jack, "NOTE C4 1\nNOTE E4 1\nnoteout 72 90 2\nctlout 127 64 2\nctlout 5 7",
                   "--midi-in", "keys", "--midi-out", "keys")
    assert "MIDI in: keys:out\nMIDI out: keys:in\n" in live.stderr
    keys.play("0:903c50 20000:904050")
    keys.wait_for("b00705")
    live.finish_and_replay()
    assert keys.got() == ["91485a", "b1407f", "b00705", "814800", "b14000"]


def test_messages_keep_their_times_to_the_sample_both_ways(jack):
    keys = Peer(jack, "keys")
    live = perform(jack, "whenever ($CC1) { got\n ctlout $CC1 2 }", "--midi-in", "keys", "--midi-out", "keys")
    frames = np.cumsum(np.random.default_rng(1).integers(1, 1500, 40))
    keys.play(" ".join(f"{frame}:b001{i:02x}" for i, frame in enumerate(frames, 1)))
    keys.wait_for("b00228")
    live.finish_and_replay()
    # A busy machine may make a few late. Without time stamps, next to none would be right.
    for samples in ([round(each["time"] * 44100) for each in live.records(to="got")], [at for at, _ in keys.timed()]):
        assert np.mean(np.diff(samples) == np.diff(frames)) > 0.5


@pytest.mark.parametrize("score, options, heard", [
    ("NOTE 38 1\n" * 4, [], 2), ("NOTE 38 1\n" * 4, ["--midi-channel", 2], 1),
    ("NOTE 38 1\n" * 4, ["--midi-channel", 10], 1), ("NOTE 38 1 @unpitched\n" * 4, [], 3)])
def test_drums_count_only_for_a_score_with_strokes_or_if_they_are_asked_for(jack, score, options, heard):
    keys = Peer(jack, "keys")
    live = perform(jack, "whenever ($CC1) { done }\nBPM 300\n" + score, "--midi-in", "keys", *options)
    keys.play("0:992650 4000:892600 8820:902650 12000:802600 17640:912650 22000:812600 26000:b50101")
    live.wait_for("message", to="done")
    live.finish(interrupt=True)
    assert len(live.records("event")) == heard


def test_midiout_sends_whole_messages(jack):
    synth = Peer(jack, "synth")
    live = perform(jack, "midiout 144\nmidiout 60\nmidiout 100\nmidiout 62 100 192 5\n"
                   "midiout 240 ([ 1 | (300) ]) 247\nmidiout 247\nctlout 1 1", "--midi-out", "synth")
    synth.wait_for("b00101")
    live.finish(interrupt=True)
    assert synth.got() == ["903c64", "903e64", "c005", "f0" + "01" * 300 + "f7", "b00101", "803c00", "803e00"]
    assert "MIDI output is dropped at 0.000 s: a byte belongs to no message" in live.stderr


@pytest.mark.parametrize("command", ["stop", "start", "startfromlabel B", "killall"])
def test_a_command_that_takes_away_a_note_s_end_ends_the_note(jack, command):
    synth = Peer(jack, "synth")
    live = perform(jack, "EVENT 1\nnoteout 60 100\n1000 noteout 60 0\nEVENT 1 B", "--midi-out", "synth")
    live.command("nextevent\n" + command)
    synth.wait_for("803c00")
    live.finish(interrupt=True)
    assert synth.got() == ["903c64", "803c00"]


def test_resuming_ends_what_the_broken_run_has_left_sounding(jack):
    synth = Peer(jack, "synth")
    jack.colla("perform", write_score(jack.folder, "EVENT 1"), "--duration", 0.1).finish()
    jack.colla("perform", "score.asco", "--duration", 0.1, "--resume", "--midi-out", "synth").finish()
    assert synth.got() == [f"b{channel:x}{controller}00" for channel in range(16) for controller in ("40", "7b")]


def test_a_keyboard_that_is_pulled_lets_go_and_is_found_again(jack):
    keys = Peer(jack, "keys 20")
    live = perform(jack, "whenever ($CC64 >= 0) { pedal $CC64 }\nNOTE C4 1\nNOTE E4 1", "--midi-in", "keys")
    keys.play("0:903c50 1:b0407f")
    live.wait_for("message", args=[127])
    keys.unplug()
    live.wait_to_say('warning: the MIDI input "keys 20:out" is lost')
    live.wait_for("message", args=[0])
    keys = Peer(jack, "keys 24")
    live.wait_to_say("is back")
    keys.play("0:904050")
    live.wait_for("event", index=2)
    live.finish_and_replay()


def test_a_synthesiser_that_comes_back_gets_the_ends_of_its_notes(jack):
    synth = Peer(jack, "synth")
    live = perform(jack, "noteout 60 100\nctlout 127 64\nEVENT 1\nnoteout 60 0\nctlout 0 64\nsent",
                   "--midi-out", "synth")
    synth.wait_for("b0407f")
    synth.unplug()
    live.wait_to_say('the MIDI output "synth:in" is lost')
    live.command("nextevent")
    live.wait_for("message", to="sent")
    synth = Peer(jack, "synth")
    synth.wait_for("b04000")
    assert synth.got() == ["803c00", "b04000"]
    live.finish_and_replay()


def test_a_note_gets_its_end_though_the_card_is_lost(jack):
    synth = Peer(jack, "synth")
    card = Card(jack.folder, "interface")
    live = jack.colla("perform", write_score(jack.folder, "noteout 60 100\nEVENT 1\n1/10 noteout 60 0"), "--device",
                      "interface", "--midi-out", "synth", "--record", "night", stdin=subprocess.PIPE)
    card.unplug()
    live.wait_to_say("is lost")
    live.command("nextevent")
    synth.wait_for("803c00")
    live.finish_and_replay()


def test_midi_goes_on_with_sound_on_another_clock_and_quitting_in_a_flood_is_safe(jack):
    keys = Peer(jack, "keys")
    keys.play("* " + " ".join(f"{80 * i}:b001{i + 1:02x}" for i in range(12)))
    write_score(jack.folder, "noteout 60 100\nwhenever ($CC1 == 12) { got }")
    for turn in range(1, 5):
        live = jack.colla("perform", "score.asco", "--device", "none", "--midi-in", "keys", "--midi-out", "keys")
        live.wait_for("message", to="got")
        live.finish(interrupt=True)
        assert keys.got() == ["903c64", "803c00"] * turn
