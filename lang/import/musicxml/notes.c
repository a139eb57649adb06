#include "lang/import/musicxml/notes.h"

#include "lang/import/musicxml/percussion.h"
#include "lang/import/musicxml/reader.h"
#include "lang/import/notation.h"

#include <math.h>
#include <string.h>

enum { HIGHEST_MIDICENTS = 15000 };

static const int8_t step_semitones[STEP_COUNT] = {0, 2, 4, 5, 7, 9, 11};

typedef struct Spelling {
    int32_t step;
    int32_t octave;
    double alteration;
} Spelling;

// The first `name` of this type, or of any, in the note's <notations> or in a `group` within them.
static const XmlNode *find_notation(const XmlNode *note, const char *group, const char *name,
                                    const char *type)
{
    for (const XmlNode *notations = xml_child(note, "notations"); notations;
         notations = xml_next(notations, "notations")) {
        const XmlNode *holder = group ? xml_child(notations, group) : notations;
        for (; holder; holder = group ? xml_next(holder, group) : NULL) {
            for (const XmlNode *node = xml_child(holder, name); node; node = xml_next(node, name)) {
                if (!type || xml_is(xml_attribute(node, "type"), type)) {
                    return node;
                }
            }
        }
    }
    return NULL;
}

static bool has_tie(const XmlNode *note, const char *type)
{
    for (const XmlNode *tie = xml_child(note, "tie"); tie; tie = xml_next(tie, "tie")) {
        if (xml_is(xml_attribute(tie, "type"), type)) {
            return true;
        }
    }
    return find_notation(note, NULL, "tied", type) || find_notation(note, NULL, "tied", "continue");
}

// NAN if the name is unknown.
static double accidental_semitones(const char *name)
{
    static const struct {
        const char *name;
        double semitones;
    } accidentals[] = {{"natural", 0},
                       {"sharp", 1},
                       {"flat", -1},
                       {"double-sharp", 2},
                       {"sharp-sharp", 2},
                       {"flat-flat", -2},
                       {"quarter-sharp", 0.5},
                       {"quarter-flat", -0.5},
                       {"three-quarters-sharp", 1.5},
                       {"three-quarters-flat", -1.5}};
    for (size_t i = 0; i < sizeof accidentals / sizeof *accidentals; ++i) {
        if (xml_is(name, accidentals[i].name)) {
            return accidentals[i].semitones;
        }
    }
    return NAN;
}

static double sounding_midicents(const PartReader *reader, Spelling spelling)
{
    return round(100 * (12 * (spelling.octave + 1) + step_semitones[spelling.step] +
                        spelling.alteration + reader->transposition));
}

// Leaves the pitch of `note` at 0 if nobody could hear it.
static bool read_pitch(PartReader *reader, const XmlNode *element, Spelling *spelling, Note *note)
{
    static const char letters[] = "CDEFGAB";
    const XmlNode *const pitch = xml_child(element, "pitch");
    const char *const step = xml_child_text(pitch, "step");
    const char *const letter =
        step && step[0] && !step[1] ? strchr(letters, step[0] & ~0x20) : NULL;
    const double octave = xml_number(xml_child_text(pitch, "octave"), NAN);
    if (!letter || !*letter || isnan(octave)) {
        return notation_fail(reader->notation, pitch->line,
                             "a pitch in bar %s needs a step from A to G and an octave from 0 to 9",
                             reader->bar->number);
    }
    *spelling = (Spelling){(int32_t)(letter - letters), (int32_t)fmax(-2, fmin(octave, 10)),
                           xml_number(xml_child_text(pitch, "alter"), 0)};
    // Some programs show a quarter tone, but round the pitch.
    const double shown = accidental_semitones(xml_child_text(element, "accidental"));
    if (fabs(fmod(shown, 1)) == 0.5 && fmod(spelling->alteration, 1) == 0) {
        spelling->alteration = shown;
    }
    const double midicents = sounding_midicents(reader, *spelling);
    if (octave < -1 || octave > 9 || !(midicents > 0 && midicents <= HIGHEST_MIDICENTS - 400)) {
        notation_warn(reader->notation, pitch->line,
                      "a pitch in bar %s is outside the range of hearing, and is left out",
                      reader->bar->number);
        return true;
    }
    reader->alterations[spelling->octave + 1][spelling->step] = (float)spelling->alteration;
    note->midicents = (int32_t)midicents;
    note->flat = spelling->alteration < 0 || (spelling->alteration == 0 && reader->fifths <= 0);
    return true;
}

// The step above, as the mark, the accidentals of the bar or else the key have it.
static int32_t trill_interval(const PartReader *reader, const XmlNode *element, Spelling lower)
{
    static const int8_t sharp_order[STEP_COUNT] = {1, 3, 5, 0, 2, 4, 6};
    const char *const size =
        xml_attribute(find_notation(element, "ornaments", "trill-mark", NULL), "trill-step");
    const XmlNode *const mark = find_notation(element, "ornaments", "accidental-mark", NULL);
    if (xml_is(size, "half") || xml_is(size, "whole")) {
        return xml_is(size, "half") ? 100 : 200;
    }
    Spelling upper = {(lower.step + 1) % STEP_COUNT, lower.octave + (lower.step == STEP_COUNT - 1),
                      accidental_semitones(mark ? mark->text : NULL)};
    if (isnan(upper.alteration)) {
        upper.alteration = reader->alterations[upper.octave + 1][upper.step];
    }
    if (isnan(upper.alteration)) {
        upper.alteration = floor((reader->fifths + 6 - sharp_order[upper.step]) / 7.0);
    }
    const double interval = sounding_midicents(reader, upper) - sounding_midicents(reader, lower);
    return interval > 0 && interval <= 400 ? (int32_t)interval : 100;
}

// The length that the type and the tuplet give, if the duration is only that, rounded.
static Ticks exact_length(const PartReader *reader, const XmlNode *element, Ticks written)
{
    const XmlNode *const tuplet = xml_child(element, "time-modification");
    double quarters = type_quarters(xml_child_text(element, "type"));
    double dot = quarters / 2;
    for (const XmlNode *node = xml_child(element, "dot"); node;
         node = xml_next(node, "dot"), dot /= 2) {
        quarters += dot;
    }
    quarters *= xml_number(xml_child_text(tuplet, "normal-notes"), 1) /
                xml_number(xml_child_text(tuplet, "actual-notes"), 1);
    const double error = fabs(quarters - (double)written / QUARTER_TICKS);
    return tuplet && error * reader->divisions < 4 && error < quarters / 8
               ? llround(quarters * QUARTER_TICKS)
               : written;
}

static void begin_grace(PartReader *reader)
{
    Bar *const bar = reader->bar;
    if (!reader->in_graces) {
        reader->graces_first = bar->note_count;
    }
    const uint32_t first = bar->note_count - reader->graces_first > 16 * MAX_GRACES
                               ? bar->note_count
                               : reader->graces_first;
    for (uint32_t i = first; i < bar->note_count; ++i) {
        bar->notes[i].grace_rank += bar->notes[i].grace_rank < MAX_GRACES;
    }
}

// Sets what the notes of a chord share, and moves past it.
static bool begin_chord(PartReader *reader, const XmlNode *element)
{
    const bool is_grace = xml_child(element, "grace");
    Ticks written = 0;
    if (is_grace) {
        begin_grace(reader);
    } else if (!read_duration(reader, element, &written)) {
        return false;
    }
    reader->in_graces = is_grace;
    reader->chord =
        (Note){.start = reader->now.exact, .grace_rank = is_grace, .part = reader->part};
    reader->chord_first = reader->bar->note_count;
    reader->chord_turn = TURN_ALWAYS;
    move_on(reader, written, is_grace ? 0 : exact_length(reader, element, written));
    reader->chord.length =
        reader->now.exact > reader->chord.start ? reader->now.exact - reader->chord.start : 0;
    reader->chord_written = written;
    return true;
}

// The two halves of a tremolo between notes each last for both.
static void read_tremolo(PartReader *reader, const XmlNode *element)
{
    const XmlNode *const tremolo = find_notation(element, "ornaments", "tremolo", NULL);
    const char *const type = xml_attribute(tremolo, "type");
    Bar *const bar = reader->bar;
    if (!tremolo || reader->chord_turn != TURN_ALWAYS || reader->chord.grace_rank) {
        return;
    }
    if (xml_is(type, "start")) {
        reader->tremolo_first = reader->chord_first;
        reader->chord_turn = TURN_FIRST;
    } else if (xml_is(type, "stop") && reader->tremolo_first < reader->chord_first &&
               bar->notes[reader->tremolo_first].start + bar->notes[reader->tremolo_first].length ==
                   reader->chord.start) {
        reader->chord.length += bar->notes[reader->tremolo_first].length;
        reader->chord.start = bar->notes[reader->tremolo_first].start;
        reader->chord_turn = TURN_SECOND;
    } else {
        reader->chord.tremolo = true;
    }
    for (uint32_t i = reader->chord_turn == TURN_SECOND ? reader->tremolo_first
                                                        : reader->chord_first;
         i < bar->note_count; ++i) {
        bar->notes[i].length = reader->chord.length;
        bar->notes[i].start = reader->chord.start;
        bar->notes[i].tremolo = reader->chord.tremolo;
        bar->notes[i].turn = i < reader->chord_first ? TURN_FIRST : reader->chord_turn;
    }
}

static void read_glides(PartReader *reader, const XmlNode *element, int32_t midicents)
{
    for (uint32_t kind = 0; kind < 4; ++kind) {
        const bool starts = kind >= 2;
        const char *const name = kind % 2 ? "slide" : "glissando";
        const XmlNode *const glide = find_notation(element, NULL, name, starts ? "start" : "stop");
        const double number = xml_number(xml_attribute(glide, "number"), 1);
        NoteIndex *const from =
            &reader->glides[kind % 2][number >= 0 && number < MAX_GLIDES ? (uint32_t)number : 0];
        if (glide && !starts && from->bar && from->bar->notes[from->note].midicents != midicents) {
            from->bar->notes[from->note].glide_to = midicents;
        }
        if (glide) {
            *from = (NoteIndex){starts ? reader->bar : NULL, reader->bar->note_count - 1};
        }
    }
}

// A diamond above a stopped note is where the string is touched, and one harmonic is all that
// sounds.
static bool sounds_as_harmonic(PartReader *reader, const XmlNode *element, const Note *touched)
{
    static const int32_t sounding[] = {[3] = 3100, [4] = 2800, [5] = 2400, [7] = 1900};
    if (!xml_is(xml_child_text(element, "notehead"), "diamond") ||
        reader->bar->note_count != reader->chord_first + 1) {
        return false;
    }
    Note *const stopped = &reader->bar->notes[reader->chord_first];
    const int32_t semitones = (touched->midicents - stopped->midicents + 50) / 100;
    const int32_t rise = semitones >= 0 && semitones <= 7 ? sounding[semitones] : 0;
    stopped->midicents += stopped->midicents + rise <= HIGHEST_MIDICENTS ? rise : 0;
    return rise;
}

static StaffVoice *voice_of(PartReader *reader, const XmlNode *element)
{
    const double number = xml_number(xml_child_text(element, "voice"), 1);
    return &reader->voices[(uint32_t)fmod(fabs(number), MAX_VOICES)];
}

// Returns the interval of the trill in cents, or 0.
static int32_t read_trill(PartReader *reader, const XmlNode *element, Spelling spelling,
                          const Note *note)
{
    StaffVoice *const voice = voice_of(reader, element);
    const bool marked = find_notation(element, "ornaments", "trill-mark", NULL);
    const bool continues = note->ends_tie && voice->trilled_midicents == note->midicents;
    const bool in_chord = xml_child(element, "chord");
    const bool trills =
        (marked || continues || (voice->under_wavy_line && !in_chord)) && !note->grace_rank;
    if (trills) {
        if (!continues || marked) {
            voice->trill_interval = trill_interval(reader, element, spelling);
        }
        voice->trilled_midicents = note->starts_tie ? note->midicents : 0;
    }
    voice->under_wavy_line |= marked && find_notation(element, "ornaments", "wavy-line", "start");
    voice->under_wavy_line &= !find_notation(element, "ornaments", "wavy-line", "stop");
    return trills ? voice->trill_interval : 0;
}

static bool add_pitched(PartReader *reader, const XmlNode *element, Note note)
{
    Spelling spelling = {0};
    if (!read_pitch(reader, element, &spelling, &note)) {
        return false;
    }
    if (!note.midicents || sounds_as_harmonic(reader, element, &note)) {
        return true;
    }
    note.starts_tie = has_tie(element, "start");
    note.ends_tie = has_tie(element, "stop");
    note.plucked = reader->plucked || xml_is(xml_attribute(element, "pizzicato"), "yes") ||
                   find_notation(element, "technical", "snap-pizzicato", NULL);
    const int32_t interval = read_trill(reader, element, spelling, &note);
    note.turn = interval ? TURN_FIRST : reader->chord_turn;
    if (!notation_add_note(reader->notation, reader->bar, note)) {
        return false;
    }
    read_glides(reader, element, note.midicents);
    note.turn = TURN_SECOND;
    note.midicents += interval;
    return !interval || notation_add_note(reader->notation, reader->bar, note);
}

// A trill on a drum is a roll.
static bool add_stroke(PartReader *reader, const XmlNode *element, Note note, int32_t key)
{
    note.unpitched = true;
    note.midicents = 100 * key;
    note.starts_tie = has_tie(element, "start");
    note.ends_tie = has_tie(element, "stop");
    note.turn = reader->chord_turn;
    note.tremolo |= find_notation(element, "ornaments", "trill-mark", NULL) != NULL;
    return notation_add_note(reader->notation, reader->bar, note);
}

// A cue is someone else's music: it takes time, and is not played. Finale only makes its notes
// small.
static bool is_cue(PartReader *reader, const XmlNode *element)
{
    if (xml_child(element, "cue")) {
        return true;
    }
    const bool is_small = xml_is(xml_attribute(xml_child(element, "type"), "size"), "cue") &&
                          !xml_child(element, "grace");
    if (is_small && !reader->has_small_notes) {
        notation_warn(reader->notation, element->line,
                      "small notes, first in bar %s, are left out as cues; make them full "
                      "size if they are played",
                      reader->bar->number);
    }
    reader->has_small_notes |= is_small;
    return is_small;
}

static bool is_chosen(const PartReader *reader, const XmlNode *element)
{
    Notation *const notation = reader->notation;
    if (!notation->parts[reader->part].chosen) {
        return false;
    }
    const uint32_t staff =
        (uint32_t)fmax(1, fmin(xml_number(xml_child_text(element, "staff"), 1), UINT16_MAX));
    notation->staff_count = staff > notation->staff_count ? staff : notation->staff_count;
    return !notation->options->staff || notation->options->staff == staff;
}

bool read_note(PartReader *reader, const XmlNode *element)
{
    const bool joins = xml_child(element, "chord");
    Ticks own = reader->chord_written;
    if (!joins ? !begin_chord(reader, element)
               : xml_child(element, "duration") && !read_duration(reader, element, &own)) {
        return false;
    }
    if (!is_chosen(reader, element) || is_cue(reader, element)) {
        return true;
    }
    read_tremolo(reader, element);
    reader->chord.short_sound |= find_notation(element, "articulations", "staccato", NULL) ||
                                 find_notation(element, "articulations", "staccatissimo", NULL);
    Note note = reader->chord;
    if (joins && own > 0 && own < reader->chord_written / 8 * 7) {
        note.length = own;
    }
    if (find_notation(element, NULL, "fermata", NULL) && note.length) {
        notation_add_mark(reader->notation, reader->bar,
                          (BarMark){.at = note.start + note.length, .kind = MARK_FERMATA});
    }
    if (xml_child(element, "rest")) {
        *voice_of(reader, element) = (StaffVoice){0};
    }
    const bool has_head = xml_child(element, "pitch") || xml_child(element, "unpitched");
    const bool is_mute = xml_number(xml_attribute(element, "dynamics"), 1) == 0;
    if (!has_head || is_mute || !(note.length || note.grace_rank)) {
        return true;
    }
    const int32_t key = read_drum_key(reader, element);
    return key ? add_stroke(reader, element, note, key) : add_pitched(reader, element, note);
}
