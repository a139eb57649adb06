"""Writes small MusicXML parts, for tests of bars and cues."""
from collections.abc import Sequence
from pathlib import Path

OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = '<barline location="right"><repeat direction="backward"/></barline>'
DIVISIONS = 12


def notes(text: str, more: str = "") -> str:
    """Such as "C4 D4:2 r:0.5": a natural or a rest, and its quarter notes."""
    written = ""
    for word in text.split():
        name, _, length = word.partition(":")
        head = "<rest/>" if name == "r" else f"<pitch><step>{name[0]}</step><octave>{name[1]}</octave></pitch>"
        written += f"<note>{head}<duration>{round(DIVISIONS * float(length or 1))}</duration>{more}</note>"
    return written


def metre(count: object, unit: int) -> str:
    return f"<attributes><time><beats>{count}</beats><beat-type>{unit}</beat-type></time></attributes>"


def mark(text: str) -> str:
    return f"<direction><direction-type><rehearsal>{text}</rehearsal></direction-type></direction>"


def volta(number: int, content: str) -> str:
    return (f'<barline location="left"><ending number="{number}" type="start"/></barline>{content}'
            f'<barline location="right"><ending number="{number}" type="stop"/></barline>')


def write_part(path: Path, bars: Sequence[str], numbers: str = "", bpm: int = 60) -> Path:
    """In 4/4 until a bar says otherwise. `numbers` are between blanks."""
    head = f'<attributes><divisions>{DIVISIONS}</divisions></attributes>{metre(4, 4)}<sound tempo="{bpm}"/>'
    names = numbers.split() or [str(i + 1) for i in range(len(bars))]
    body = "".join(f'<measure number="{name}">{"" if i else head}{bar}</measure>\n'
                   for i, (name, bar) in enumerate(zip(names, bars)))
    path.write_text('<?xml version="1.0"?><score-partwise><part-list><score-part id="P1"><part-name>Violin'
                    f'</part-name></score-part></part-list><part id="P1">{body}</part></score-partwise>')
    return path
