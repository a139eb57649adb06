"""A private PipeWire with virtual devices, through its JACK library."""
import glob
import re

import pytest

from support.harness import COLLA, write_score
from support.jack import Jack, Stage, wait_until
from support.pieces import STEADY

SETTINGS = """
context.properties = { core.daemon = true core.name = pipewire-0 support.dbus = false default.clock.rate = 48000 }
context.spa-libs = { audio.convert.* = audioconvert/libspa-audioconvert support.* = support/libspa-support
                     audiotestsrc = audiotestsrc/libspa-audiotestsrc }
context.modules = [ %s ]
context.objects = [ { factory = spa-node-factory args = { factory.name = support.node.driver node.name = clock
                                                          node.group = pipewire.dummy priority.driver = 20000 } } ]
""" % " ".join(f"{{ name = libpipewire-module-{name} }}" for name in (
    "protocol-native", "metadata", "spa-node-factory", "client-node", "access", "adapter", "link-factory"))

SPEAKERS, MICROPHONE = "Scarlett 2i2 (USB) + Phones", "Scarlett Mic"
SINK = "support.null-audio-sink media.class = Audio/Sink"
SILENCE = "support.null-audio-sink media.class = Audio/Source/Virtual"
# This one stops the whole graph when another node goes.
TONE = "audiotestsrc media.class = Audio/Source node.driver = false node.param.Props = { live = false }"


class PipeWire(Stage):
    peers_of, wait_for_port = Jack.peers_of, Jack.wait_for_port

    def __init__(self, folder, runtime_folder):
        super().__init__(folder)
        (folder / "pipewire.conf").write_text(SETTINGS)
        (library,) = glob.glob("/usr/lib/*/pipewire-0.3/jack")
        self.environment.update(XDG_RUNTIME_DIR=str(runtime_folder), PIPEWIRE_RUNTIME_DIR=str(runtime_folder),
                                PIPEWIRE_REMOTE="pipewire-0", LD_LIBRARY_PATH=library, DISABLE_RTKIT="1",
                                DBUS_SESSION_BUS_ADDRESS="disabled:", DBUS_SYSTEM_BUS_ADDRESS="disabled:")
        del self.environment["JACK_DEFAULT_SERVER"]

    def wait_until_ready(self):
        self.server = self.start("pipewire", "-c", self.folder / "pipewire.conf")
        wait_until(lambda: "clock" in self.output_of("pw-cli", "ls", "Node"), "PipeWire")
        self.plug(SPEAKERS, SINK)

    def plug(self, name, kind):
        self.output_of("pw-cli", "create-node", "adapter", f"""{{ factory.name = {kind} object.linger = true
            node.name = {name.split()[1]} node.description = "{name}" audio.position = [ FL FR ]
            adapter.auto-port-config = {{ mode = dsp monitor = {str(kind != TONE).lower()} position = preserve }} }}""")
        self.wait_for_port(name + ":")

    def unplug(self, name):
        self.output_of("pw-cli", "destroy", name.split()[1])

    def is_wired(self):
        return [[peer.split("_")[0] for peer in self.peers_of(port)] for port in ("colla:in_0", "colla:out_0")] == [
            [MICROPHONE + ":capture"], [SPEAKERS + ":playback"]]


@pytest.fixture
def pipewire(tmp_path, tmp_path_factory):
    with PipeWire(tmp_path, tmp_path_factory.mktemp("run")) as server:
        write_score(tmp_path, STEADY + "whenever ($ticks && $ENERGY > 0.1) { heard }")
        yield server


@pytest.mark.parametrize("options", [[], ["--device", "Scarlett"], ["--device", SPEAKERS, "--input-device", "mic"]])
def test_it_hears_the_microphone_and_not_its_own_output(pipewire, options):
    pipewire.plug(MICROPHONE, TONE)
    assert SPEAKERS + ":monitor_FL" in pipewire.output_of("jack_lsp")
    live = pipewire.colla("perform", "score.asco", *options)
    wait_until(pipewire.is_wired, "the connections")
    assert f"input: {MICROPHONE}:capture_" in live.stderr and f"output: {SPEAKERS}:playback_FL\n" in live.stderr
    live.wait_for("message", to="heard")
    live.finish(interrupt=True)


def test_a_name_may_hold_any_character_and_the_block_is_the_period(pipewire):
    pipewire.plug(MICROPHONE, TONE)
    listed = pipewire.output_of(COLLA, "devices")
    assert re.search(re.escape(SPEAKERS) + r" \(JACK.*\): 0 in, 2 out, 48000 Hz, default\n", listed)
    assert re.search(MICROPHONE + r" \(JACK.*\): \d in, 0 out, 48000 Hz, default input\n", listed)
    live = pipewire.colla("perform", "score.asco", "--block", 256, "--duration", 0.3)
    live.finish()
    assert "cycles of 5.333 ms" in live.stderr and "no effect" not in live.stderr


def test_a_card_or_the_server_may_go_and_come_back(pipewire):
    pipewire.plug(MICROPHONE, SILENCE)
    live = pipewire.colla("perform", "score.asco", "--device", "Scarlett", "--record", "night")
    for turn, (name, kind) in enumerate([(SPEAKERS, SINK), (MICROPHONE, SILENCE)], 1):
        pipewire.unplug(name)
        live.wait_to_say(f'"{name}" is lost: the port {name}:')
        live.wait_for_more("tick", 2)
        pipewire.plug(name, kind)
        live.wait_to_say("is back", turn)
        wait_until(pipewire.is_wired, "the connections")
    pipewire.server.kill()
    live.wait_to_say("is lost", 3)
    live.wait_for_more("tick", 2)
    pipewire.wait_until_ready()
    pipewire.plug(MICROPHONE, SILENCE)
    live.wait_to_say("is back", 3)
    wait_until(pipewire.is_wired, "the connections")
    live.finish_and_replay()
