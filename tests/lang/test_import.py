"""colla import, on notation written here with a known meaning."""
import re
import zipfile

import mido
import pytest

from support.harness import colla, run_command
from support.takes import in_a_row, write_midi

TEMPO = '<direction><direction-type><words/></direction-type><sound tempo="60"/></direction>'


def note(pitch, duration=12, before="", after="", notations=""):
    """A pitch is such as C4, F#4, Bb3, or r for a rest. There are 12 divisions to the quarter."""
    if pitch == "r":
        head = "<rest/>"
    else:
        alter = {"": 0, "#": 1, "b": -1, "+": 0.5}[pitch[1:-1]]
        head = (f"<pitch><step>{pitch[0]}</step><alter>{alter}</alter>"
                f"<octave>{pitch[-1]}</octave></pitch>")
    length = f"<duration>{duration}</duration>" if duration else ""
    return f"<note>{before}{head}{length}{after}<notations>{notations}</notations></note>"


def tied(pitch, duration, *kinds, before=""):
    return note(pitch, duration, before, "".join(f'<tie type="{kind}"/>' for kind in kinds))


def backup(duration):
    return f"<backup><duration>{duration}</duration></backup>"


def direction(content, sound=""):
    return f"<direction><direction-type>{content}</direction-type><sound {sound}/></direction>"


def barline(location, content):
    return f'<barline location="{location}">{content}</barline>'


def ending(number, content, repeat=""):
    return (barline("left", f'<ending number="{number}" type="start"/>') + content
            + barline("right", f'<ending number="{number}" type="stop"/>{repeat}'))


BACK = '<repeat direction="backward"/>'


def part(identifier, bars, attributes="", divisions=12, numbers=None):
    first = f"<attributes><divisions>{divisions}</divisions>{attributes}</attributes>{TEMPO}"
    return f'<part id="{identifier}">' + "".join(
        f'<measure number="{numbers[i] if numbers else i + 1}">{"" if i else first}{bar}</measure>\n'
        for i, bar in enumerate(bars)) + "</part>"


def document(*parts, names=("Flûte", "Cello")):
    listed = "".join(f'<score-part id="P{i + 1}"><part-name>{name}</part-name></score-part>'
                     for i, name in enumerate(names[:len(parts)]))
    return ('<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE score-partwise SYSTEM "partwise.dtd">'
            f'\n<score-partwise><part-list>{listed}</part-list>{"".join(parts)}</score-partwise>')


def statements(text):
    return [line for line in text.splitlines() if line and not line.startswith((";", "@bar "))]


@pytest.fixture
def convert(tmp_path):
    """Imports bars, checks that the result loads, and returns its lines after the first tempo."""
    def run(*bars, options=(), **settings):
        (tmp_path / "in.xml").write_text(document(part("P1", bars, **settings)))
        colla("import", "in.xml", "-o", "out.asco", *options, cwd=tmp_path)
        assert colla("check", "out.asco", cwd=tmp_path).stderr == ""
        return statements((tmp_path / "out.asco").read_text())[1:]
    return run


def bars_played(lines):
    return " ".join(re.findall(r"measure(\d+)", " ".join(lines)))


def test_names_fractions_labels_and_a_pick_up(convert):
    assert convert(note("Bb3", 6), direction("<rehearsal>A</rehearsal>") + note("F#4", 4)
                   + note("C+5", 8) + note("r", 6) + note("r", 18),
                   direction("<rehearsal>hook</rehearsal>") + note("C4", 36),
                   attributes="<time><beats>3</beats><beat-type>4</beat-type></time>",
                   numbers=["0", "X1", "2"]) == [
        "NOTE Bb3 1/2 measure0", "NOTE F#4 1/3 measureX1 A", "NOTE C5+50 2/3", "NOTE 0 2",
        'NOTE C4 3 measure2 "hook"']


def test_a_transposing_instrument(convert):
    assert convert(note("C5"), attributes="<transpose><chromatic>-2</chromatic>"
                   "<octave-change>-1</octave-change></transpose>") == ["NOTE Bb3 1 measure1"]


def test_voices_chords_and_ties(convert):
    assert convert(note("E5") + tied("G5", 12, "start") + backup(24) + note("C3", 24)
                   + note("G3", 24, "<chord/>"),
                   tied("G5", 12, "stop", "start") + tied("G5", 6, "stop") + note("G5", 6)) == [
        "CHORD (C3 G3 E5) 1 measure1", "CHORD (-C3 -G3 G5) 1", "NOTE -G5 3/2 measure2",
        "NOTE G5 1/2"]


@pytest.mark.parametrize("duration, before, length", [(3, "", "1/4"), (0, "<grace/>", "0")])
def test_an_arpeggio_tied_into_a_chord(convert, duration, before, length):
    assert convert(tied("C4", duration, "start", before=before)
                   + tied("E4", duration, "start", before=before) + tied("C4", 12, "stop")
                   + tied("E4", 12, "stop", before="<chord/>") + note("G4", 12, "<chord/>")) == [
        f"NOTE C4 {length} measure1", f"CHORD (-C4 E4) {length}", "CHORD (-C4 -E4 G4) 1"]


def test_tuplets_that_the_file_rounds(convert):
    triplet = ("<type>eighth</type><time-modification><actual-notes>3</actual-notes>"
               "<normal-notes>2</normal-notes></time-modification>")
    assert convert("".join(note(pitch, length, after=triplet) for pitch, length in
                           (("C4", 85), ("D4", 86), ("E4", 85))) + backup(85) + note("C3", 85),
                   divisions=256) == ["NOTE C4 1/3 measure1", "NOTE D4 1/3", "CHORD (C3 E4) 1/3"]


def test_grace_notes_cues_and_articulations(convert):
    assert convert(note("A4", 0, "<grace/>") + note("B4", 0, "<grace/>")
                   + note("C5", notations="<fermata/>") + note("D5", 12, "<cue/>")
                   + direction("<words>pizz.</words>") + note("E5")
                   + direction("<words>arco</words>")
                   + note("F5", notations="<articulations><staccato/></articulations>")
                   + note("r", notations="<fermata/>")) == [
        "NOTE A4 0 measure1", "NOTE B4 0", "NOTE C5 1 @fermata", "NOTE 0 1", "NOTE E5 1 @pizz",
        "NOTE F5 1 @staccato", "NOTE 0 1 @fermata"]


def test_trills_tremolos_and_glissandi(convert):
    def ornament(pitch, content):
        return note(pitch, notations=f"<ornaments>{content}</ornaments>")
    assert convert(ornament("E5", "<trill-mark/>")
                   + ornament("E5", "<trill-mark/><accidental-mark>natural</accidental-mark>")
                   + ornament("G4", '<tremolo type="single">3</tremolo>')
                   + ornament("C4", '<tremolo type="start">3</tremolo>')
                   + ornament("E4", '<tremolo type="stop">3</tremolo>'),
                   note("C4", 24, notations='<glissando type="start"/>')
                   + note("C5", notations='<glissando type="stop"/>') + backup(24) + note("C3"),
                   attributes="<key><fifths>1</fifths></key>") == [
        "TRILL (E5 F#5) 1 measure1", "TRILL (E5 F5) 1", "TRILL (G4) 1", "TRILL (C4 E4) 2",
        "MULTI (C4 -> F#4) 1 measure2", "MULTI ((C3 -F#4) -> (C3 C5)) 1", "NOTE C5 1"]


def test_tempo_marks_in_any_unit(convert):
    def metronome(content):
        return direction(f"<metronome>{content}</metronome>") + note("C4")
    assert [line for line in convert(
        note("C4"),
        metronome("<beat-unit>quarter</beat-unit><beat-unit-dot/><per-minute>c. 80</per-minute>"),
        metronome("<beat-unit>eighth</beat-unit><per-minute>90-96</per-minute>"),
        metronome("<beat-unit>eighth</beat-unit><beat-unit>quarter</beat-unit>"))
        if "BPM" in line] == ["BPM 120 @modulate", "BPM 45 @modulate", "BPM 90 @modulate"]


C = note("C4")
OPEN = barline("left", '<repeat direction="forward"/>')


def test_tempo_marks_written_as_words(tmp_path):
    marks = ["<words>Lento q</words><words> = 48</words>", "<words>(♩. = c. 60)</words>",
             "<words>\uf065</words><words>=140</words>", "<words>Grave = 40</words>"]
    bars = [direction(mark) + C for mark in marks]
    (tmp_path / "in.xml").write_text(document(part("P1", bars)))
    result = colla("import", "in.xml", cwd=tmp_path)
    assert re.findall(r"BPM (\d+)", result.stdout) == ["48", "90", "70"]
    assert "'Grave = 40' in bar 4 may be a tempo" in result.stderr


@pytest.mark.parametrize("bars, order", [
    ([C, ending("1, 2", C, BACK), ending("3", C)], "1 2 1 2 1 3"),
    ([OPEN + C, OPEN + C + barline("right", BACK), C + barline("right", BACK)], "1 2 2 3 1 2 2 3"),
    ([C + direction("<words>Fine</words>"), C + direction("<words>Menuetto D.C.</words>")],
     "1 2 1"),
    ([C, barline("left", '<repeat direction="forward"/>') + C
      + barline("right", '<repeat direction="backward" times="3"/>'),
      C + barline("right", BACK)], "1 2 2 2 3 3"),
    ([C, ending("1", C, BACK), ending("2", C + direction("<words>Fine</words>")),
      C + direction("<words>D.C. al Fine</words>")], "1 2 1 3 4 1 3"),
    ([C, direction("<segno/>", 'segno="s"') + C + direction("<words/>", 'tocoda="c"'),
      C + direction("<words/>", 'dalsegno="s"'),
      direction("<coda/>", 'coda="c"') + C + barline("right", BACK)], "1 2 3 2 4 4")])
def test_repeats_are_written_out(convert, bars, order):
    lines = convert(*bars)
    assert bars_played(lines) == order
    labels = [line.split()[3] for line in lines]
    assert len(set(labels)) == len(labels)


def test_a_repeat_takes_back_its_tempo(convert):
    assert convert(C, direction("<words/>", 'tempo="90"') + C + barline("right", BACK))[:5] == [
        "NOTE C4 1 measure1", "BPM 90 @modulate", "NOTE C4 1 measure2", "BPM 60 @modulate",
        "NOTE C4 1 measure1_2"]


def test_repeats_as_jumps(convert):
    assert convert(C, ending("1", C, BACK), ending("2", C), options=["--repeats", "jump"]) == [
        "NOTE C4 1 measure1 @jump measure2, measure3", "NOTE C4 1 measure2 @jump measure1",
        "NOTE C4 1 measure3"]


def test_an_empty_last_bar_is_no_place_to_jump_to(convert):
    assert convert(C + barline("right", BACK), "", options=["--repeats", "jump"]) == [
        "NOTE C4 1 measure1 @jump measure1"]


DUET = document(part("P1", [note("A5", 24)]), part("P2", [note("A2") + note("r")]))


def test_parts_are_chosen_by_name_or_number(tmp_path):
    (tmp_path / "duet.xml").write_text(DUET)

    def first_event(*options):
        return statements(colla("import", tmp_path / "duet.xml", *options).stdout)[1]
    assert first_event() == first_event("--part", "Flûte,2") == "CHORD (A2 A5) 1 measure1"
    assert first_event("--part", "cello") == first_event("--part", "P2") == "NOTE A2 1 measure1"
    assert "its parts are 1 (Flûte), 2 (Cello)" in colla(
        "import", tmp_path / "duet.xml", "--part", "oboe", status=1).stderr


def pack(path, content):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", '<container><rootfiles><rootfile '
                         'full-path="inner/piece.xml"/></rootfiles></container>')
        archive.writestr("decoy.xml", "<other/>")
        archive.writestr("inner/piece.xml", content)


def test_encodings_archives_and_timewise_scores_agree(tmp_path):
    (tmp_path / "plain.xml").write_text(DUET)
    (tmp_path / "marked.xml").write_bytes(DUET.encode("utf-8-sig"))
    (tmp_path / "wide.xml").write_bytes(DUET.replace("UTF-8", "UTF-16").encode("utf-16"))
    (tmp_path / "old.xml").write_bytes(DUET.replace("UTF-8", "macintosh").encode("mac_roman"))
    pack(tmp_path / "packed.mxl", DUET)
    timewise = re.sub(r'<part (id="P.")><measure number="1">(.*?)</measure>\n</part>',
                      r"<part \1>\2</part>", DUET).replace("partwise", "timewise")
    (tmp_path / "timewise.xml").write_text(
        timewise.replace("</part-list>", '</part-list><measure number="1">')
        .replace("</score-timewise>", "</measure></score-timewise>"))
    results = {colla("import", path).stdout.split("\n", 1)[1] for path in tmp_path.iterdir()}
    assert len(results) == 1 and "Flûte" in results.pop()


def test_running_commands_take_notation_directly(tmp_path):
    pack(tmp_path / "piece.mxl", document(part("P1", [note("C4") + note("E4"), note("G4")])))
    write_midi(tmp_path / "take.mid", in_a_row([60, 64, 67], 1, 1.1))
    run = run_command(tmp_path, "rehearse", "piece.mxl", "take.mid")
    assert [event["labels"] for event in run.events] == [["measure1"], [], ["measure2"]]
    assert len(run_command(tmp_path, "render", "take.mid").events) >= 3


@pytest.mark.parametrize("content, cause", [
    ("", "it is empty"),
    (DUET[:400], "in.xml:3:"),
    ('<?xml version="1.0"?><museScore/>', "not a MusicXML score"),
    (DUET.replace("<step>A", "<step>H"), "needs a step from A to G"),
    (DUET.replace("<divisions>12", "<divisions>0"), "must be a number above 0"),
    (DUET.replace("<duration>24", "<duration>1e30"), "longer than the limit"),
    (document(part("P1", [note("r")])), "it has no notes"),
    (document(part("P1", [C + C + barline("right", '<repeat direction="backward" times="1e9"/>'),
                          C])), "longer than the limit of 100000 bars"),
    (DUET.replace('SYSTEM "partwise.dtd"', '[<!ENTITY x SYSTEM "other.txt">]')
     .replace("Cello", "&x;"), "it defines an entity"),
    ("PK\3\4 cut short", "the archive is damaged")], ids=range(10))
def test_bad_input_is_named_and_spares_the_output(tmp_path, content, cause):
    (tmp_path / "in.xml").write_text(content)
    (tmp_path / "out.asco").write_text("kept")
    assert cause in colla("import", "in.xml", "-o", "out.asco", status=1, cwd=tmp_path).stderr
    assert (tmp_path / "out.asco").read_text() == "kept"


def test_an_impossible_note_is_left_out_with_a_warning(tmp_path):
    inaudible = note("C0").replace("<octave>0", "<octave>-1")
    bars = [note("D4") + inaudible + note("E4", -3) + note("F4")]
    (tmp_path / "in.xml").write_text(document(part("P1", bars)))
    result = colla("import", "in.xml", cwd=tmp_path)
    assert statements(result.stdout)[1:] == ["NOTE D4 1 measure1", "NOTE 0 1", "NOTE F4 1"]
    assert "outside the range of hearing" in result.stderr and "negative duration" in result.stderr


def test_the_unpacked_size_is_capped(tmp_path):
    pack(tmp_path / "bomb.mxl", " " * (65 << 20))
    assert "more than the limit of 64 MiB" in colla("import", tmp_path / "bomb.mxl", status=1).stderr


def midi_track(name, timed):
    track = mido.MidiTrack([mido.MetaMessage("track_name", name=name)])
    now = 0
    for tick, message in sorted(timed, key=lambda pair: pair[0]):
        track.append(message.copy(time=tick - now))
        now = tick
    return track


def keys(*notes, channel=0):
    return [pair for start, end, key in notes for pair in (
        (start, mido.Message("note_on", note=key, channel=channel)),
        (end, mido.Message("note_on", note=key, velocity=0, channel=channel)))]


def test_a_midi_file(tmp_path):
    mido.MidiFile(ticks_per_beat=480, tracks=[
        midi_track("", [(0, mido.MetaMessage("time_signature", numerator=6, denominator=8)),
                        (0, mido.MetaMessage("key_signature", key="F")),
                        (0, mido.MetaMessage("set_tempo", tempo=750000)),
                        (1440, mido.MetaMessage("marker", text="Verse 2")),
                        (1440, mido.MetaMessage("set_tempo", tempo=500000))]),
        midi_track("Oboe", keys((0, 150, 70), (160, 330, 72), (320, 479, 74), (960, 1870, 77),
                                (967, 1900, 81))),
        midi_track("Bass", keys((0, 1440, 41))),
        midi_track("Drums", keys((0, 100, 36), channel=9))]).save(tmp_path / "in.mid")
    assert statements(colla("import", tmp_path / "in.mid", "--part", "oboe").stdout) == [
        "BPM 80", "NOTE Bb4 1/3 measure1", "NOTE C5 1/3", "NOTE D5 1/3", "NOTE 0 1",
        "CHORD (F5 A5) 1", "BPM 120 @modulate", 'CHORD (-F5 -A5) 1 measure2 "Verse 2"']
    assert statements(colla("import", tmp_path / "in.mid").stdout)[1].startswith("CHORD (F2 Bb4)")


def test_midi_drums_are_strokes_in_a_part_of_their_own(tmp_path):
    drums = keys((0, 10, 36), (0, 10, 42), (240, 250, 42), (480, 490, 38), (1440, 1450, 49), channel=9)
    flute = keys((480, 960, 72))
    mido.MidiFile(ticks_per_beat=480, tracks=[midi_track("Kit", drums), midi_track("Flute", flute)]
                  ).save(tmp_path / "tracks.mid")
    mido.MidiFile(ticks_per_beat=480, tracks=[midi_track("All", drums + flute)]).save(tmp_path / "one.mid")
    opening = ["CHORD (36 42) 1/2 measure1 @unpitched", "NOTE 42 1/2 @unpitched"]
    close = ["NOTE 0 1", "NOTE 49 1 @unpitched"]
    for name in "tracks.mid", "one.mid":
        both, first, second = (statements(colla("import", tmp_path / name, *options).stdout)[1:]
                               for options in ((), ("--part", "1"), ("--part", "2")))
        assert both == [*opening, "NOTE C5 1", *close]
        assert first == ["NOTE 0 1 measure1", "NOTE C5 1"]
        assert second == [*opening, "NOTE 38 1 @unpitched", *close]


def stroke(instrument, duration=12, before="", after="", notations="", place="C5"):
    head = (f"<unpitched><display-step>{place[0]}</display-step>"
            f"<display-octave>{place[1]}</display-octave></unpitched>")
    named = f'<instrument id="{instrument}"/>' if instrument else ""
    return note("r", duration, before, named + after, notations).replace("<rest/>", head)


def import_with_kit(folder, *parts):
    kit = "".join(f'<midi-instrument id="{name}"><midi-unpitched>{key + 1}</midi-unpitched></midi-instrument>'
                  for name, key in (("bass", 36), ("snare", 38), ("hat", 42)))
    kit += "".join(f'<score-instrument id="{name}"><instrument-name>{full}</instrument-name></score-instrument>'
                   for name, full in (("tri", "Small Triangle"), ("snare", "Side Drum")))
    (folder / "in.xml").write_text(document(*parts).replace("</part-name>", "</part-name>" + kit, 1))
    warnings = colla("import", "in.xml", "-o", "out.asco", cwd=folder).stderr
    assert colla("check", "out.asco", cwd=folder).stderr == ""
    return [line.replace(" @unpitched", " *") for line in statements((folder / "out.asco").read_text())[1:]], warnings


def test_strokes_flams_and_rolls(tmp_path):
    roll = "<ornaments><tremolo>3</tremolo></ornaments>"
    bars = [stroke("hat", 6) * 2 + backup(12) + stroke("bass") + stroke("snare", 0, "<grace/>")
            + stroke("snare", 12, "", '<tie type="start"/>', roll),
            stroke("snare", 6, "", '<tie type="stop"/>', roll) + stroke("hat", 6, "", '<tie type="start"/>'),
            stroke("hat", 6, "", '<tie type="stop"/>') + note("D2", 6)]
    up_a_tone = "<transpose><chromatic>2</chromatic></transpose>"
    assert import_with_kit(tmp_path, part("P1", bars, up_a_tone)) == ([
        "CHORD (36 42) 1/2 measure1 *", "NOTE 42 1/2 *", "NOTE 38 0 *", "TRILL (38) 1 *",
        "TRILL (-38) 1/2 measure2 *", "NOTE 42 1/2 *", "NOTE 0 1/2 measure3", "NOTE E2 1/2"], "")


def test_a_pitched_attack_hides_a_stroke_and_a_held_pitch_does_not(tmp_path):
    drums = part("P1", [stroke("bass") + stroke("snare", 6) + note("r", 18) + stroke("hat")])
    cello = part("P2", [note("C3", 48) + backup(24) + note("G3", 6)])
    assert import_with_kit(tmp_path, drums, cello) == ([
        "NOTE C3 1 measure1", "NOTE 38 1 *", "CHORD (-C3 G3) 1/2", "NOTE -C3 1/2", "NOTE 42 1 *"], "")


def test_drums_that_are_not_stated_are_guessed_with_a_warning(tmp_path):
    def clef(sign):
        return f"<attributes><clef><sign>{sign}</sign></clef></attributes>"
    bar = stroke("tri") + stroke("", place="F4") + clef("percussion") + note("G5") + clef("G") + note("G5")
    lines, warnings = import_with_kit(tmp_path, part("P1", [bar]))
    assert lines == ["NOTE 81 1 measure1 *", "NOTE 36 1 *", "NOTE 42 1 *", "NOTE G5 1"]
    assert warnings.count("their keys are guessed") == 1


OLD = """$level := 0
BPM 50
NOTE C4 1 measure1
    first
NOTE D4 1 entry @hook
    group { 1/2 second } ; a remark
NOTE E4 1 measure2
    corrected
NOTE F4 1
NOTE C6 1/2 measure3 cut
    lost 1
NOTE D6 3/2
NOTE G4 1 measure4
NOTE A4 1 ; breathe
    last
"""


def test_merge_carries_actions_and_reports_the_rest(tmp_path):
    (tmp_path / "old.asco").write_text(OLD)
    (tmp_path / "in.xml").write_text(document(part("P1", [
        note("B3", 24), note("C4") + note("D4"), note("Eb4") + note("F4"),
        note("G4") + note("A4")])))
    done = colla("import", "in.xml", "--merge", "old.asco", "-o", "new.asco", cwd=tmp_path)
    text = (tmp_path / "new.asco").read_text()
    assert statements(text) == [
        "$level := 0", "BPM 60", "NOTE B3 2 measure1", "NOTE C4 1 measure2", "    first",
        "NOTE D4 1 entry @hook", "    group { 1/2 second } ; a remark", "NOTE Eb4 1 measure3",
        "    corrected", "NOTE F4 1", "NOTE G4 1 measure4", "NOTE A4 1 ; breathe", "    last"]
    assert re.findall(r"old.asco:(\d+):1: warning: (\w+ \w+ \w+)", done.stderr) == [
        ("7", "the pitch of"), ("10", "could not place")]
    assert ";     lost 1" in text
    assert colla("import", "in.xml", "--merge", "new.asco", cwd=tmp_path).stdout == text
    colla("import", "in.xml", "--merge", "old.asco", "-o", "old.asco", status=1, cwd=tmp_path)
    assert (tmp_path / "old.asco").read_text() == OLD


def test_a_merge_renews_the_bars_and_spares_a_macro_of_that_name(tmp_path):
    metre = "<time><beats>2</beats><beat-type>8</beat-type></time>"
    (tmp_path / "in.xml").write_text(document(part("P1", [note("C4"), note("D4")], metre)))
    (tmp_path / "bars.asco").write_text("@bar 1 in 9/4\nNOTE C4 1 measure1\nNOTE D4 1 measure2\n print 1\n")
    merged = colla("import", "in.xml", "--merge", "bars.asco", cwd=tmp_path).stdout
    assert re.findall("@bar.*", merged) == ["@bar 1 in 2/8"]
    (tmp_path / "macro.asco").write_text("@macro_def @bar { print }\nNOTE C4 1 measure1\nNOTE D4 1 measure2\n@bar 7\n")
    colla("import", "in.xml", "--merge", "macro.asco", "-o", "new.asco", cwd=tmp_path)
    assert colla("render", "new.asco", cwd=tmp_path).stdout == "7\n"
