"""The packaged recordings that training uses. docs/following.md gives their licences."""
import re
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import soundfile
from scipy import signal
from sounds import Samples

SHARE = Path("/usr/share")
FONTS = [str(SHARE / "sounds" / name) for name in
         ("sf2/FluidR3_GM.sf2", "sf2/TimGM6mb.sf2", "sf3/MuseScore_General_Lite.sf3")]
DRUM_FONTS = [str(SHARE / "sounds/sf2" / name) for name in ("Black_Pearl_4_LV2.sf2", "Red_Zeppelin_4_LV2.sf2")]
# Hydrogen's other kits are under version 2 of the GPL alone. They are left for trying the result on.
KITS = ["Audiophob", "BJA_Pacific", "ColomboAcousticDrumkit", "ElectricEmpireKit", "HardElectro1", "VariBreaks",
        "circAfrique v4", "rumpf_kit_z01_h2"]
# The families of listener/position/drums.h, by the words in an instrument's name; the first match holds.
FAMILY_WORDS = [(-1, r"roll|whistle|zap|fx|sample|loop|^\d*$"), (0, r"kick|bass ?drum|^bd_|drum_bass"),
                (3, r"hat|hh|cymbal_(closed|pedal|open)"), (4, r"crash|ride|cymbal|splash"),
                (5, r"stick|click|bell|snap|wood|tick|tabla_(ke|te)"), (1, r"snare|clap|^sn_"),
                (2, r"tom|conga|djembe|head|^drum \d|tabla")]
FAMILY_KEYS = [[35, 36], [38, 38, 40, 39], [41, 43, 45, 47, 48, 50, 60, 61, 62, 63, 64, 65, 66],
               [42, 42, 42, 44, 46, 46, 54, 69, 70], [49, 51, 52, 53, 55, 57, 59], [37, 37, 56, 75, 76, 77]]


def load(path: Path, rate_hz: int) -> Samples:
    """One channel, without the silence at either end."""
    sound, file_hz = soundfile.read(path, dtype="float32", always_2d=True, frames=1_000_000)
    sound = signal.resample_poly(sound.mean(1) - sound.mean(), rate_hz, file_hz).astype(np.float32)
    loud = np.flatnonzero(np.abs(sound) >= 0.02 * np.abs(sound).max())
    return sound[loud[0]:loud[-1] + rate_hz // 10]


def by_speaker(folder: str, pattern: str) -> list[list[Path]]:
    groups = [sorted(each.rglob(pattern)) for each in sorted((SHARE / folder).iterdir()) if each.is_dir()]
    return [group for group in groups if len(group) > 20]


@cache
def syllable_files() -> list[list[Path]]:
    return by_speaker("klettres", "*.ogg")


@cache
def sentence_files() -> list[list[Path]]:
    return [[path for path in group if not re.search("silence|beep|tone|monkey|^(con)?f?bridge", str(path))]
            for group in by_speaker("asterisk/sounds", "*.wav")]


@cache
def word_files() -> list[list[Path]]:
    return by_speaker("ktuberling/sounds", "*.ogg") + by_speaker("ktuberling/sounds", "*.wav")


def family_of(name: str) -> int:
    return next((family for family, words in FAMILY_WORDS if re.search(words, name.lower().strip())), -1)


@cache
def drum_files() -> list[list[list[Path]]]:
    """For each family its instruments, and for each of those its strokes, the softest first."""
    named = [(path.stem, [path]) for path in sorted((SHARE / "sonic-pi/samples").glob("*.flac"))]
    for kit in KITS:
        folder = SHARE / "hydrogen/data/drumkits" / kit
        for instrument in ElementTree.parse(folder / "drumkit.xml").iterfind(".//{*}instrument"):
            paths = [folder / each.text for each in instrument.iterfind(".//{*}filename") if each.text]
            named.append((instrument.findtext("{*}name") or "", [path for path in paths if path.is_file()]))
    return [[paths for name, paths in named if paths and family_of(name) == family]
            for family in range(len(FAMILY_KEYS))]


@cache
def stroke(path: Path, rate_hz: int) -> Samples:
    sound = load(path, rate_hz)[:4 * rate_hz]
    return sound / np.abs(sound).max() * np.minimum(np.arange(len(sound))[::-1] / (0.03 * rate_hz), 1).astype("f4")
