"""How long a live seek to the end of a busy piece of thirty minutes takes, sound and all."""
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from support.harness import COLLA, parse_trace, write_score

VOICE_COUNT, EVENT_COUNT, ROUNDS = 16, 3600, 5


def busy_score(grain_ms: int) -> str:
    """Each voice is a sampler and a filtered saw under an envelope, with a control that moves at each grain.
    The tape's speed goes through a smoother, and has a curve on every eighth event."""
    lines = ["BPM 120", '@dsp_def dsp::tape := dsp::sampler("tape.wav", loop = 1)',
             "patch { $$glide := dsp::smooth($$speed, 0.1)\n $$tape := dsp::tape(1, speed = $$glide)",
             " $$hall := dsp::reverb($$tape)\n := dsp::output[0]($$hall) }"]
    for i in range(VOICE_COUNT):
        lines += [f"@dsp_def dsp::{name}{i} := dsp::{kind}" for name, kind in (
            ("bell", 'sampler("tape.wav")'), ("saw", "saw()"), ("dull", "lowpass()"), ("shape", "adsr()"),
            ("level", "gain()"), ("both", "mix()"), ("out", "output(1)"))]
        lines += [f"patch {{ $$b{i} := dsp::bell{i}($go{i}, $pitch)\n $$s{i} := dsp::saw{i}({100 + i})",
                  f" $$d{i} := dsp::dull{i}($$s{i}, $cut{i})\n $$e{i} := dsp::shape{i}($go{i})",
                  f" $$v{i} := dsp::level{i}($$d{i}, $$e{i})\n $$m{i} := dsp::both{i}($$v{i}, $$b{i})",
                  f" := dsp::out{i}($$m{i}) }}",
                  f"loop {grain_ms} ms {{ $cut{i} := 900 + 500 * @sin($NOW * {i + 1}) }}"]
    lines.append("whenever ($asked) { asked }")
    for event in range(EVENT_COUNT):
        voice = event % VOICE_COUNT
        lines += [f"NOTE {60 + event % 12} 1 e{event}", f"$pitch := {event % 7}", f"$go{voice} := 1",
                  f"group {{ 2 $go{voice} := 0 }}"]
        if event % 8 == 0:
            lines.append('curve { $$speed { {0.9} @type "sine" 6 {1.1} } }')
    return "\n".join(lines) + "\n"


def measure(folder: Path, grain_ms: int) -> None:
    soundfile.write(folder / "tape.wav", np.random.default_rng(1).uniform(-0.01, 0.01, 96000), 48000, "FLOAT")
    write_score(folder, busy_score(grain_ms))
    with subprocess.Popen([COLLA, "perform", "score.asco", "--device", "none", "--follow", "none", "--trace", "-"],
                          cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                          text=True) as live:
        assert live.stdin and live.stdout
        waits_s = []
        for _ in range(ROUNDS):
            time.sleep(1)
            print(f"setvar asked 1\nplayfromlabel e{EVENT_COUNT - 20}", file=live.stdin, flush=True)
            records = (parse_trace(line)[0] for line in live.stdout)
            asked_s = next(record["time"] for record in records if record.get("to") == "asked")
            waits_s.append(next(record["time"] for record in records if record["type"] == "seek") - asked_s)
        live.terminate()
    print(f"with controls every {grain_ms} ms: least, median and worst s",
          np.percentile(waits_s, [0, 50, 100]).round(2))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for grain_ms in (10, 20, 100):
            measure(Path(scratch), grain_ms)
