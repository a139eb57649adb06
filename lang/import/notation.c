#include "lang/import/notation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool notation_fail(Notation *notation, uint32_t line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    diagnostics_report(notation->diagnostics, SEVERITY_ERROR, (Place){&notation->source, line, 1},
                       format, arguments);
    va_end(arguments);
    return false;
}

void notation_warn(Notation *notation, uint32_t line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    diagnostics_report(notation->diagnostics, SEVERITY_WARNING, (Place){&notation->source, line, 1},
                       format, arguments);
    va_end(arguments);
}

bool notation_add_note(Notation *notation, Bar *bar, Note note)
{
    if (++notation->note_count > MAX_NOTES) {
        return notation_fail(notation, 0, "it has more notes than the limit of %d", MAX_NOTES);
    }
    ARENA_APPEND(notation->arena, bar->notes, bar->note_count, note);
    return true;
}

void notation_add_mark(Notation *notation, Bar *bar, BarMark mark)
{
    ARENA_APPEND(notation->arena, bar->marks, bar->mark_count, mark);
}

Ticks simplest_between(double beat, double low, double high)
{
    static const uint8_t divisions[] = {1, 2, 4, 3, 8, 6, 5, 12, 16, 7, 10, 9, 24, 32};
    for (size_t i = 0; i < sizeof divisions; ++i) {
        const double nearest = round(beat * divisions[i]);
        const double count = nearest < low * divisions[i] ? nearest + 1 : nearest;
        if (count >= low * divisions[i] && count <= high * divisions[i]) {
            return (Ticks)count * (QUARTER_TICKS / divisions[i]);
        }
    }
    return -1;
}

// A whole name, an id or a number comes first; failing those, any name that has the word in it.
static bool choose_part(Notation *notation, const char *wanted)
{
    char *end = NULL;
    const unsigned long number = strtoul(wanted, &end, 10);
    bool found = false;
    for (uint32_t loosely = 0; loosely < 2 && !found && wanted[0]; ++loosely) {
        for (uint32_t i = 0; i < notation->part_count; ++i) {
            Part *const part = &notation->parts[i];
            const bool matches = loosely ? *end && strcasestr(part->name, wanted)
                                         : (!*end && number == i + 1) ||
                                               !strcasecmp(part->id, wanted) ||
                                               !strcasecmp(part->name, wanted);
            part->chosen |= matches;
            found |= matches;
        }
    }
    return found;
}

bool notation_choose_parts(Notation *notation)
{
    const char *const list = notation->options->parts;
    for (uint32_t i = 0; i < notation->part_count; ++i) {
        notation->parts[i].chosen = !list;
    }
    for (const char *at = list; at;) {
        at += strspn(at, " ");
        const size_t length = strcspn(at, ",");
        const char *const wanted = arena_copy_text(notation->arena, at, length);
        if (!choose_part(notation, wanted)) {
            Page parts = {.arena = notation->arena};
            page_add(&parts, "%s", notation->part_count ? "" : "none");
            for (uint32_t i = 0; i < notation->part_count; ++i) {
                page_add(&parts, "%s%u (%s)", i ? ", " : "", i + 1, notation->parts[i].name);
            }
            return notation_fail(notation, 0, "it has no part '%s'; its parts are %s", wanted,
                                 parts.text);
        }
        at = at[length] ? at + length + 1 : NULL;
    }
    return true;
}
