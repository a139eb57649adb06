#include "lang/import/musicxml/parts.h"

#include "lang/import/musicxml/directions.h"
#include "lang/import/musicxml/notes.h"
#include "lang/import/musicxml/percussion.h"
#include "lang/import/musicxml/reader.h"
#include "lang/import/notation.h"

#include <math.h>
#include <string.h>

enum { MAX_PARTS = 1000, MAX_METRE_UNIT = 128 };

// Each pair of a signature such as 3+2/8 + 3/4 adds to the bar.
static Ticks signature_ticks(const XmlNode *time)
{
    double quarters = 0;
    for (const XmlNode *beats = xml_child(time, "beats"); beats; beats = xml_next(beats, "beats")) {
        const XmlNode *const type = xml_next(beats, "beat-type");
        for (const char *at = beats->text; at && type; at = strchr(at + 1, '+')) {
            quarters += 4 * xml_number(at, 0) / xml_number(type->text, 4);
            if (!*at) {
                break;
            }
        }
    }
    return quarters > 0 && quarters <= MAX_BAR_QUARTERS ? llround(quarters * QUARTER_TICKS) : 0;
}

// The shortest, where a signature has several.
static uint32_t metre_unit(const XmlNode *time)
{
    double unit = 1;
    for (const XmlNode *type = xml_child(time, "beat-type"); type;
         type = xml_next(type, "beat-type")) {
        unit = fmax(unit, xml_number(type->text, 4));
    }
    return unit <= MAX_METRE_UNIT ? (uint32_t)unit : 0;
}

static bool read_attributes(PartReader *reader, const XmlNode *attributes)
{
    const XmlNode *const divisions = xml_child(attributes, "divisions");
    const XmlNode *const transpose = xml_child(attributes, "transpose");
    const XmlNode *const time = xml_child(attributes, "time");
    if (divisions) {
        reader->divisions = xml_number(divisions->text, 0);
    }
    if (divisions && !(reader->divisions >= 1e-3)) {
        return notation_fail(reader->notation, divisions->line,
                             "<divisions> must be a number above 0, not '%s'", divisions->text);
    }
    if (transpose) {
        reader->transposition = xml_number(xml_child_text(transpose, "chromatic"), 0) +
                                12 * xml_number(xml_child_text(transpose, "octave-change"), 0);
    }
    const double fifths =
        xml_number(xml_child_text(xml_child(attributes, "key"), "fifths"), reader->fifths);
    reader->fifths = (int32_t)fmax(-14, fmin(fifths, 14));
    if (time) {
        reader->bar_ticks = signature_ticks(time);
        reader->metre_unit = metre_unit(time);
    }
    read_clefs(reader, attributes);
    return true;
}

static bool read_move(PartReader *reader, const XmlNode *element)
{
    Ticks length = 0;
    if (!read_duration(reader, element, &length)) {
        return false;
    }
    length *= xml_is(element->name, "backup") ? -1 : 1;
    move_on(reader, length, reader->now.written + length - reader->now.exact);
    reader->in_graces = false;
    return true;
}

static void finish_measure(PartReader *reader)
{
    Ticks length = reader->furthest;
    const double excess =
        fabs((double)(length - reader->bar_ticks)) / QUARTER_TICKS * reader->divisions;
    if (reader->bar_ticks && reader->divisions >= 48 && excess <= 3) {
        length = reader->bar_ticks;
    }
    if (length > reader->bar->length) {
        reader->bar->length = length;
    }
    if (reader->bar_ticks) {
        reader->bar->signature = reader->bar_ticks;
    }
    // Parts may differ in metre, and the player counts in their own.
    if (reader->bar_ticks &&
        (!reader->bar->metre_unit || reader->notation->parts[reader->part].chosen)) {
        reader->bar->metre_unit = reader->metre_unit;
    }
}

static bool read_measure(PartReader *reader, const XmlNode *content)
{
    reader->now = (Rounded){0, 0};
    reader->furthest = 0;
    reader->rounded_count = 0;
    reader->in_graces = false;
    reader->chord = (Note){0};
    reader->chord_first = reader->tremolo_first = reader->bar->note_count;
    reader->bar->endings |= reader->endings;
    for (uint32_t i = 0; i < OCTAVE_COUNT * STEP_COUNT; ++i) {
        reader->alterations[i / STEP_COUNT][i % STEP_COUNT] = NAN;
    }
    bool well = true;
    for (const XmlNode *element = content->first_child; element && well; element = element->next) {
        const char *const name = element->name;
        if (xml_is(name, "note")) {
            well = read_note(reader, element);
        } else if (xml_is(name, "backup") || xml_is(name, "forward")) {
            well = read_move(reader, element);
        } else if (xml_is(name, "attributes")) {
            well = read_attributes(reader, element);
        } else if (xml_is(name, "direction")) {
            read_direction(reader, element);
        } else if (xml_is(name, "sound")) {
            read_sound(reader, element, false);
        } else if (xml_is(name, "barline")) {
            read_barline(reader, element);
        }
    }
    finish_measure(reader);
    return well;
}

// `holder` is the part, or the whole score if its measures hold the parts.
static bool read_part(Notation *notation, uint32_t part, const XmlNode *part_list,
                      const XmlNode *holder, bool timewise)
{
    PartReader *const reader = ARENA_NEW(notation->arena, PartReader, 1);
    *reader =
        (PartReader){.notation = notation, .part = part, .divisions = 1, .bar = notation->bars};
    reader->listing = xml_child_with_id(part_list, "score-part", notation->parts[part].id);
    for (const XmlNode *measure = xml_child(holder, "measure"); measure;
         measure = xml_next(measure, "measure"), ++reader->bar) {
        const char *const number = xml_attribute(measure, "number");
        if (!reader->bar->number) {
            reader->bar->number =
                number && number[0]
                    ? number
                    : arena_format(notation->arena, "%td", reader->bar - notation->bars + 1);
        }
        const XmlNode *const content =
            timewise ? xml_child_with_id(measure, "part", notation->parts[part].id) : measure;
        if (content && !read_measure(reader, content)) {
            return false;
        }
    }
    return true;
}

static bool list_parts(Notation *notation, const XmlNode *root, bool timewise)
{
    const XmlNode *const holder = timewise ? xml_child(root, "measure") : root;
    for (const XmlNode *part = xml_child(holder, "part"); part; part = xml_next(part, "part")) {
        const char *const id = xml_attribute(part, "id") ? xml_attribute(part, "id") : "";
        const char *const name = xml_child_text(
            xml_child_with_id(xml_child(root, "part-list"), "score-part", id), "part-name");
        ARENA_APPEND(notation->arena, notation->parts, notation->part_count,
                     (Part){id, name && name[0] ? name : id, false});
        uint32_t count = 0;
        for (const XmlNode *measure = xml_child(timewise ? root : part, "measure"); measure;
             measure = xml_next(measure, "measure")) {
            ++count;
        }
        if (count > notation->bar_count) {
            notation->bar_count = count;
        }
        if (notation->part_count > MAX_PARTS || count > MAX_BARS) {
            return notation_fail(notation, part->line,
                                 "it is past the limit of %d parts or %d bars", MAX_PARTS,
                                 MAX_BARS);
        }
    }
    notation->bars = ARENA_NEW(notation->arena, Bar, notation->bar_count);
    return notation_choose_parts(notation);
}

static const XmlNode *parse_document(Notation *notation, const char *bytes, size_t length_bytes)
{
    Source *const source = &notation->source;
    source->length_bytes = length_bytes;
    source->text = xml_decode(notation->arena, bytes, &source->length_bytes);
    XmlProblem problem = {"it is not text", 0, 0};
    const XmlNode *const root =
        source->text ? xml_parse(notation->arena, source->text, source->length_bytes, &problem)
                     : NULL;
    if (!root) {
        diagnostics_error(notation->diagnostics, (Place){source, problem.line, problem.column},
                          "cannot read the XML: %s", problem.text);
    }
    return root;
}

bool read_musicxml(Notation *notation, const char *bytes, size_t length_bytes)
{
    const XmlNode *const root = parse_document(notation, bytes, length_bytes);
    if (!root) {
        return false;
    }
    const bool timewise = xml_is(root->name, "score-timewise");
    if (!timewise && !xml_is(root->name, "score-partwise")) {
        return notation_fail(
            notation, root->line,
            "this is <%s>, not a MusicXML score: export MusicXML from the notation program",
            root->name);
    }
    notation->title = xml_child_text(xml_child(root, "work"), "work-title");
    if (!notation->title || !notation->title[0]) {
        notation->title = xml_child_text(root, "movement-title");
    }
    bool well = list_parts(notation, root, timewise);
    const XmlNode *part = xml_child(root, "part");
    for (uint32_t i = 0; well && i < notation->part_count; ++i, part = xml_next(part, "part")) {
        well =
            read_part(notation, i, xml_child(root, "part-list"), timewise ? root : part, timewise);
    }
    // A measure with nothing in it, as under a multi-bar rest, still takes its time.
    for (uint32_t i = 0; i < notation->bar_count; ++i) {
        Bar *const bar = &notation->bars[i];
        if (!bar->length && !bar->note_count) {
            bar->length = bar->signature;
        }
    }
    settle_codas(notation);
    return well;
}
