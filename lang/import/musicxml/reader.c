#include "lang/import/musicxml/reader.h"

#include "lang/import/notation.h"
#include "lang/values/value.h"

#include <math.h>
#include <string.h>

double xml_number(const char *text, double fallback)
{
    Value number;
    return text && value_read_number(text, &number) && isfinite(value_number(number))
               ? value_number(number)
               : fallback;
}

bool xml_is(const char *text, const char *expected)
{
    return text && strcmp(text, expected) == 0;
}

const XmlNode *xml_child_with_id(const XmlNode *parent, const char *name, const char *id)
{
    const XmlNode *node = xml_child(parent, name);
    while (node && !xml_is(xml_attribute(node, "id"), id)) {
        node = xml_next(node, name);
    }
    return node;
}

double type_quarters(const char *type)
{
    static const char *const types[] = {"maxima",  "long",   "breve", "whole", "half",
                                        "quarter", "eighth", "16th",  "32nd",  "64th",
                                        "128th",   "256th",  "512th", "1024th"};
    for (uint32_t i = 0; i < sizeof types / sizeof *types; ++i) {
        if (xml_is(type, types[i])) {
            return ldexp(32, -(int)i);
        }
    }
    return 0;
}

bool read_duration(PartReader *reader, const XmlNode *element, Ticks *length)
{
    const char *const text = xml_child_text(element, "duration");
    double quarters = text ? xml_number(text, NAN) / reader->divisions
                           : type_quarters(xml_child_text(element, "type"));
    // Finale writes these at the end of a tuplet that overfills its bar.
    if (quarters < 0 && xml_is(element->name, "note")) {
        notation_warn(reader->notation, element->line,
                      "a note in bar %s has a negative duration, and is left out",
                      reader->bar->number);
        quarters = 0;
    }
    const bool goes_back = xml_is(element->name, "backup");
    if (!(quarters >= 0 &&
          quarters + (goes_back ? 0 : (double)reader->now.written / QUARTER_TICKS) <=
              MAX_BAR_QUARTERS)) {
        return notation_fail(
            reader->notation, element->line,
            "the duration '%s' in bar %s is not a number, is negative, or makes the bar "
            "longer than the limit of %d quarter notes",
            text ? text : "", reader->bar->number, MAX_BAR_QUARTERS);
    }
    *length = llround(quarters * QUARTER_TICKS);
    return true;
}

// Some programs round the notes of a tuplet to whole divisions. The exact times are kept beside the
// written ones, so that another voice that comes to the same place finds them.
void move_on(PartReader *reader, Ticks written, Ticks exact)
{
    Rounded now = {reader->now.written + written, reader->now.exact + exact};
    bool known = false;
    for (uint32_t i = 0; i < reader->rounded_count && !known; ++i) {
        known = reader->rounded[i].written == now.written;
        if (known) {
            now.exact = reader->rounded[i].exact;
        }
    }
    // A time that needs a 512th note is a tuplet too, rounded without saying so.
    if (!known && now.exact % 16 != 0 && reader->divisions >= 128) {
        const double beat = (double)now.exact / QUARTER_TICKS;
        const double slack = 2.5 / fmin(reader->divisions, 1024);
        const Ticks simple = simplest_between(beat, beat - slack, beat + slack);
        if (simple >= 0) {
            now.exact = simple;
        }
    }
    if (now.written <= 0 || now.exact < 0) {
        now = (Rounded){0, 0};
    } else if (!known && now.exact != now.written && reader->rounded_count < MAX_ROUNDED) {
        reader->rounded[reader->rounded_count++] = now;
    }
    reader->now = now;
    if (now.exact > reader->furthest) {
        reader->furthest = now.exact;
    }
}
