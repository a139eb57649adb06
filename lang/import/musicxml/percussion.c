#include "lang/import/musicxml/percussion.h"

#include "lang/import/musicxml/reader.h"
#include "lang/import/notation.h"

#include <string.h>

enum { MAX_STAVES = 32, HIGHEST_KEY = 127, SNARE_DRUM = 38 };

static uint32_t staff_bit(const char *number)
{
    const double staff = xml_number(number, 1);
    return staff >= 1 && staff <= MAX_STAVES ? 1U << (uint32_t)(staff - 1) : 0;
}

void read_clefs(PartReader *reader, const XmlNode *attributes)
{
    for (const XmlNode *clef = xml_child(attributes, "clef"); clef; clef = xml_next(clef, "clef")) {
        const uint32_t staff = staff_bit(xml_attribute(clef, "number"));
        if (xml_is(xml_child_text(clef, "sign"), "percussion")) {
            reader->percussion_staves |= staff;
        } else {
            reader->percussion_staves &= ~staff;
        }
    }
}

// The entry of the part list for the instrument that the note names, or else for the only one.
static const XmlNode *instrument_of(const PartReader *reader, const XmlNode *note,
                                    const char *entry)
{
    const char *const id = xml_attribute(xml_child(note, "instrument"), "id");
    if (id) {
        return xml_child_with_id(reader->listing, entry, id);
    }
    const XmlNode *const first = xml_child(reader->listing, entry);
    return xml_next(first, entry) ? NULL : first;
}

// MusicXML counts keys from 1.
static int32_t stated_key(const PartReader *reader, const XmlNode *note)
{
    const XmlNode *const instrument = instrument_of(reader, note, "midi-instrument");
    const double key = xml_number(xml_child_text(instrument, "midi-unpitched"), 0) - 1;
    return key >= 1 && key <= HIGHEST_KEY ? (int32_t)key : 0;
}

static int32_t key_by_name(const char *name)
{
    static const struct {
        const char *word;
        int32_t key;
    } drums[] = {{"bass drum", 36},  {"kick", 36},    {"snare", 38}, {"clap", 39},
                 {"hi-hat", 42},     {"tom", 45},     {"ride", 51},  {"cymbal", 49},
                 {"tambourine", 54}, {"cowbell", 56}, {"bongo", 60}, {"conga", 63},
                 {"timbale", 65},    {"maraca", 70},  {"guiro", 73}, {"clave", 75},
                 {"block", 76},      {"triangle", 81}};
    for (size_t i = 0; name && i < sizeof drums / sizeof *drums; ++i) {
        if (strcasestr(name, drums[i].word)) {
            return drums[i].key;
        }
    }
    return 0;
}

// The usual notation of a drum kit, with lines and spaces named as in the treble clef.
static int32_t key_by_position(const char *step, const char *octave)
{
    static const struct {
        const char *step;
        const char *octave;
        int32_t key;
    } kit[] = {{"D", "4", 44}, {"E", "4", 35}, {"F", "4", 36}, {"G", "4", 41},
               {"A", "4", 43}, {"B", "4", 45}, {"C", "5", 38}, {"D", "5", 47},
               {"E", "5", 48}, {"F", "5", 51}, {"G", "5", 42}, {"A", "5", 49}};
    for (size_t i = 0; i < sizeof kit / sizeof *kit; ++i) {
        if (xml_is(step, kit[i].step) && xml_is(octave, kit[i].octave)) {
            return kit[i].key;
        }
    }
    return SNARE_DRUM;
}

static int32_t guessed_key(const PartReader *reader, const XmlNode *note)
{
    const XmlNode *const instrument = instrument_of(reader, note, "score-instrument");
    const int32_t of_instrument = key_by_name(xml_child_text(instrument, "instrument-name"));
    const int32_t of_part = key_by_name(reader->notation->parts[reader->part].name);
    if (of_instrument || of_part) {
        return of_instrument ? of_instrument : of_part;
    }
    const XmlNode *const head = xml_child(note, "unpitched");
    if (head) {
        return key_by_position(xml_child_text(head, "display-step"),
                               xml_child_text(head, "display-octave"));
    }
    const XmlNode *const pitch = xml_child(note, "pitch");
    return key_by_position(xml_child_text(pitch, "step"), xml_child_text(pitch, "octave"));
}

int32_t read_drum_key(PartReader *reader, const XmlNode *note)
{
    const uint32_t staff = staff_bit(xml_child_text(note, "staff"));
    if (!xml_child(note, "unpitched") && !(reader->percussion_staves & staff)) {
        return 0;
    }
    const int32_t key = stated_key(reader, note);
    if (key) {
        return key;
    }
    if (!reader->has_guessed_drums) {
        reader->has_guessed_drums = true;
        notation_warn(reader->notation, note->line,
                      "strokes of '%s', first in bar %s, have no MIDI drum, so their keys are "
                      "guessed from names and the staff; check them, or give each a drum sound "
                      "in the notation program",
                      reader->notation->parts[reader->part].name, reader->bar->number);
    }
    return guessed_key(reader, note);
}
