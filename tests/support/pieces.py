"""A small piece that uses the whole engine, for tests of the hosts."""
from pathlib import Path

from support.takes import in_a_row, synthesise, write_sound

KEYS = [60, 64, 67, 65, 62, 69]
NOTES = in_a_row(KEYS, 0.4, 0.45)

SCORE = """BPM 120
@dsp_def dsp::mic := dsp::input(0)
@dsp_def dsp::carrier := dsp::osc()
@dsp_def dsp::modulator := dsp::gain()
@dsp_def dsp::fader := dsp::gain()
@dsp_def dsp::left := dsp::output(0)
$ring := 220
NOTE C4 1 opening
    patch {
        $$dry := dsp::mic()
        $$sine := dsp::carrier($ring)
        $$rung := dsp::modulator($$dry, $$sine)
        $$wet := dsp::fader($$rung, $$level)
        := dsp::left($$wet)
    }
    curve { $$level { {0} 2 {1} } }
NOTE E4 1
    1/2 $ring := 300 + @rand(100.)
    print $ring
NOTE G4 1 middle
NOTE F4 1
    loop 1/3 { tick $RT_TEMPO } during [4 #]
NOTE D4 1
NOTE A4 1 last
"""


def write_take(folder: Path, name: str = "take.wav") -> Path:
    return write_sound(folder / name, synthesise(NOTES))


# A tone of 441 Hz, an open microphone and a message four times a second.
STEADY = """@dsp_def dsp::tone := dsp::osc()
@dsp_def dsp::fader := dsp::gain()
@dsp_def dsp::mic := dsp::input(0)
@dsp_def dsp::out := dsp::output(0)
$level := 0.5
patch { $$tone := dsp::tone(441)\n $$out := dsp::fader($$tone, $level)\n := dsp::out($$out) }
$ticks := 0
loop 250 ms { tick $ticks\n $ticks += 1 }
"""
