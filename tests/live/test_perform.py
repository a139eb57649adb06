"""colla perform on a JACK dummy server: following, recording, and what can go wrong."""
import os
import resource
import signal
import subprocess

import numpy as np
import pytest

from support.harness import COLLA, colla, read_sound, run_command, write_score
from support.jack import Jack, free_port, wait_until
from support.pieces import NOTES, SCORE, STEADY, write_take


def amplitude(heard):
    """Of the 441 Hz tone, in a typical cycle: a busy machine may cost the recorder a few."""
    return np.median(np.abs(np.fft.rfft(heard[:44100].reshape(-1, 100))[:, 1])) / 50


@pytest.fixture
def jack(tmp_path):
    with Jack(tmp_path) as server:
        yield server


def test_a_take_and_osc_drive_a_live_run_whose_replay_is_bit_identical(tmp_path, jack):
    port = free_port()
    write_score(tmp_path, "whenever ($ring) { ring $ring }\n" + SCORE)
    live = jack.colla("perform", "score.asco", "--record", "night", "-o", "live.wav", "--osc-in", port)
    player = jack.start("sndfile-jackplay", "--autoconnect=colla:in_0", write_take(tmp_path))
    live.wait_for("event", index=3)
    jack.output_of("oscsend", "127.0.0.1", port, "/colla/setvar", "sf", "ring", 555)
    live.wait_for("message", to="ring", args=[555])
    live.wait_for("event", index=6)
    player.wait()
    jack.output_of("oscsend", "127.0.0.1", port, "/colla/quit")
    live.finish()

    times = np.array([event["time"] for event in live.records("event")])
    assert times - times[0] == pytest.approx([note.start_s - NOTES[0].start_s for note in NOTES], abs=0.06)
    assert "6 events heard, 0 missed" in live.stderr and "ALSA" not in live.stderr
    replayed = run_command(tmp_path, "replay", "night", "--verify")
    assert replayed.trace == live.records()
    assert replayed.sound.any() and (replayed.sound == read_sound(tmp_path / "live.wav")).all()


def test_the_device_gets_the_sound_limited_to_full_scale(tmp_path, jack):
    write_score(tmp_path, STEADY + "$level := 4")
    live = jack.colla("perform", "score.asco", "--block", 128)
    jack.output_of("jack_rec", "-f", "heard.wav", "-d", 1, "-b", 32, "colla:out_0")
    live.finish(interrupt=True)
    heard = read_sound(tmp_path / "heard.wav")[:, 0]
    assert amplitude(heard) == pytest.approx(1, abs=0.02)
    assert "peak 12.0 dBFS" in live.stderr and "cycles of 23.220 ms" in live.stderr
    assert "--block 128 has no effect: the sound server has a period of 1024 frames" in live.stderr


def test_an_interrupt_fades_out_and_closes_the_files(tmp_path, jack):
    write_score(tmp_path, STEADY)
    live = jack.colla("perform", "score.asco", "-o", "live.wav", "--record", "night")
    live.wait_for("message", args=[2])
    live.finish(interrupt=True)
    sound = read_sound(tmp_path / "live.wav")[:, 0]
    fade = np.minimum(np.arange(len(sound), 0, -1) / 6615, 1)
    assert sound == pytest.approx(0.5 * fade * np.sin(np.arange(len(sound)) * np.pi / 50), abs=1e-4)
    assert "cut off" not in colla("replay", "night", "--verify", cwd=tmp_path).stderr


def test_duration_is_exact_and_commands_can_be_piped(tmp_path, jack):
    write_score(tmp_path, STEADY)
    jack.colla("perform", "score.asco", "-o", "live.wav", "--duration", 0.7, "--outputs", 2).finish()
    assert read_sound(tmp_path / "live.wav").shape == (30870, 2)
    write_score(tmp_path, STEADY + "whenever ($name) { got $name }")
    live = jack.colla("perform", "score.asco", stdin=subprocess.PIPE)
    live.process.communicate('setvar name "a 1"\nquit\n', timeout=60)
    live.finish()
    assert live.records(to="got")[0]["args"] == ["a 1"]


def test_after_kill_9_the_recording_replays_up_to_the_last_second(tmp_path, jack):
    write_score(tmp_path, STEADY)
    live = jack.colla("perform", "score.asco", "--record", "night")
    live.wait_for("message", args=[0])
    # What a slow disk has not yet taken cannot be kept, so the test waits for the disk.
    wait_until(lambda: '"time":2.0,' in (tmp_path / "night/trace.jsonl").read_text(), "two seconds")
    live.process.kill()
    live.finish(status=-signal.SIGKILL)
    jack.server.kill()  # it may hang once a client has been killed
    replayed = run_command(tmp_path, "replay", "night", "--verify")
    assert "cut off" in replayed.stderr
    assert len(replayed.sound) / 44100 > 1


def test_the_show_goes_on_without_its_server_and_finds_it_again(tmp_path, jack):
    write_score(tmp_path, STEADY)
    live = jack.colla("perform", "score.asco", "--record", "night", "--midi-in", "virtual", "--midi-out", "virtual")
    assert "input: system:capture_1\noutput: system:playback_1\n44100 Hz, 1024 frames a cycle" in live.stderr
    assert "NO real-time priority" in live.stderr and "let the sound server run in real time" in live.stderr
    jack.stop_server()
    live.wait_to_say('warning: the sound device "system" is lost: the JACK server has gone')
    live.wait_for_more("tick")
    jack.start_server(48000)
    live.wait_to_say("the JACK server runs at 48000 Hz, and not at 44100 Hz")
    jack.stop_server()
    jack.start_server()
    live.wait_to_say('the sound device "system" is back')
    assert jack.peers_of("colla:in_0") == ["system:capture_1"]
    assert jack.peers_of("colla:out_0") == ["system:playback_1"]
    for port in ("colla-midi-in:in", "colla-midi-out:out"):
        jack.wait_for_port(port)
    jack.output_of("jack_rec", "-f", "heard.wav", "-d", 1, "-b", 32, "colla:out_0")
    live.finish_and_replay()
    assert amplitude(read_sound(tmp_path / "heard.wav")) == pytest.approx(0.5, rel=0.01)
    ticks = live.records(to="tick")
    assert [tick["time"] for tick in ticks] == [i / 4 for i in range(len(ticks))]
    assert {record["args"][0] for record in live.records("device")} == {"lost", "back"}


def test_a_server_that_hangs_holds_up_neither_the_score_nor_the_end(tmp_path, jack):
    write_score(tmp_path, STEADY)
    live = jack.colla("perform", "score.asco", "--record", "night")
    try:
        for turn in (1, 2):
            jack.server.send_signal(signal.SIGSTOP)
            live.wait_to_say("it gives no more cycles", turn)
            live.wait_for_more("tick")
            if turn == 1:
                jack.server.send_signal(signal.SIGCONT)
                live.wait_to_say("is back")
        live.finish_and_replay()
    finally:
        jack.server.kill()


def test_what_a_user_has_rewired_is_left_alone(tmp_path, jack):
    write_score(tmp_path, STEADY)
    live = jack.colla("perform", "score.asco")
    jack.output_of("jack_disconnect", "colla:out_0", "system:playback_1")
    jack.output_of("jack_connect", "colla:out_0", "system:playback_2")
    live.wait_for_more("tick")
    assert jack.peers_of("colla:out_0") == ["system:playback_2"] and not live.records("device")
    live.finish(interrupt=True)


def test_a_full_disk_is_reported_and_the_sound_goes_on(tmp_path, jack):
    write_score(tmp_path, STEADY)
    live = jack.colla("perform", "score.asco", "--record", "night",
                      preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150000, 150000)))
    wait_until(lambda: "the recording stopped at 0.8 s" in live.stderr, "the warning")
    jack.output_of("jack_rec", "-f", "heard.wav", "-d", 1, "-b", 32, "colla:out_0")
    live.finish(status=1, interrupt=True)
    assert amplitude(read_sound(tmp_path / "heard.wav")) == pytest.approx(0.5, rel=0.01)
    assert len(run_command(tmp_path, "replay", "night", "--verify").sound) == 36 * 1024


def test_a_stalled_output_holds_up_neither_the_sound_nor_the_recording(tmp_path, jack):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_score(tmp_path, STEADY + 'loop 1 ms { forall $i in 4 { flood "' + "x" * 3000 + '" } }')
    with (tmp_path / "log").open("w") as log:
        process = jack.start(COLLA, "perform", "score.asco", "--trace", "pipe", "-o", "live.wav",
                             "--duration", 1.5, stderr=log)
    wait_until(lambda: sum(path.stat().st_size for path in tmp_path.glob("live.*")) > 1.5 * 44100 * 4, "the sound")
    os.set_blocking(reader, True)
    while os.read(reader, 1 << 20):
        pass
    os.close(reader)
    assert process.wait(60) == 0 and "records are missing from the trace" in (tmp_path / "log").read_text()
    assert read_sound(tmp_path / "live.wav").std() == pytest.approx(0.5 / np.sqrt(2), rel=0.01)


def test_rehearse_play_gives_what_the_offline_rehearsal_does(tmp_path, jack):
    write_score(tmp_path, SCORE)
    live = jack.colla("rehearse", "score.asco", write_take(tmp_path), "--play", "-o", "live.wav")
    live.finish()
    offline = run_command(tmp_path, "rehearse", "score.asco", "take.wav")
    assert live.records() == offline.trace
    assert (read_sound(tmp_path / "live.wav")[:, 0] == offline.sound[:, 0]).all()


@pytest.mark.parametrize("options, says", [
    (["--device", "nonesuch"], 'no sound device "nonesuch"'), (["--rate", 48000], "its own rate is 44100 Hz"),
    (["--outputs", 9], "the device has 2"), (["--input-channel", 5], "the device has 2 inputs"),
    (["--input-channel", 1, "--inputs", 1], "cannot follow input channel 1"),
    (["--midi-in", "nonesuch"], "no MIDI port has that name")])
def test_what_the_device_cannot_do_is_one_clear_error(tmp_path, jack, options, says):
    write_score(tmp_path, STEADY)
    live = jack.colla("perform", "score.asco", "--record", "night", *options)
    live.finish(status=1)
    assert says in live.stderr and len(live.stderr.splitlines()) == 1
    assert not (tmp_path / "night").exists()


def test_devices_are_listed_and_none_is_an_error(tmp_path, jack):
    assert "system (JACK Audio Connection Kit): 2 in, 2 out, 44100 Hz, default" in jack.output_of(COLLA, "devices")
    jack.stop_server()
    assert "no sound devices" in jack.output_of(COLLA, "devices")
    live = jack.colla("perform", write_score(tmp_path, STEADY))
    live.finish(status=1)
    assert live.stderr == "colla: error: there is no sound device: connect one, or start JACK\n"
