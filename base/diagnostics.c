#include "base/diagnostics.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum {
    DIAGNOSTIC_BYTES = 8192,
    EXCERPT_BEFORE_BYTES = 80,
    EXCERPT_BYTES = 160,
    MAX_ORIGINS_SHOWN = 8,
    LONGEST_SUGGESTED_NAME = 63
};

typedef struct Text {
    char bytes[DIAGNOSTIC_BYTES];
    size_t length;
} Text;

__attribute__((format(printf, 2, 0))) static void append_list(Text *text, const char *format,
                                                              va_list arguments)
{
    const size_t room = sizeof text->bytes - text->length;
    const int wanted = vsnprintf(text->bytes + text->length, room, format, arguments);
    if (wanted > 0) {
        text->length += (size_t)wanted < room ? (size_t)wanted : room - 1;
    }
}

__attribute__((format(printf, 2, 3))) static void append(Text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append_list(text, format, arguments);
    va_end(arguments);
}

static bool continues_character(char byte)
{
    return ((unsigned char)byte & 0xC0U) == 0x80U;
}

static const char *find_line(Place place, size_t *length)
{
    const Source *const source = place.source;
    if (!source || !source->text || place.line <= source->lines_before) {
        return NULL;
    }
    const char *line = source->text;
    const char *const end = line + source->length_bytes;
    for (uint32_t number = source->lines_before + 1;; ++number) {
        const char *const newline = memchr(line, '\n', (size_t)(end - line));
        if (number == place.line) {
            *length = (size_t)((newline ? newline : end) - line);
            return line;
        }
        if (!newline) {
            return NULL;
        }
        line = newline + 1;
    }
}

// Control characters become blanks, so that a score cannot steer the terminal.
static void blank_controls(Text *text, size_t from)
{
    for (size_t i = from; i < text->length; ++i) {
        if (iscntrl((unsigned char)text->bytes[i])) {
            text->bytes[i] = ' ';
        }
    }
}

static void append_excerpt(Text *text, Place place)
{
    size_t length = 0;
    const char *const line = find_line(place, &length);
    if (!line) {
        return;
    }
    size_t caret = place.column ? place.column - 1 : 0;
    if (caret > length) {
        caret = length;
    }
    size_t first = caret > EXCERPT_BEFORE_BYTES ? caret - EXCERPT_BEFORE_BYTES : 0;
    while (first < caret && continues_character(line[first])) {
        ++first;
    }
    size_t end = first + EXCERPT_BYTES < length ? first + EXCERPT_BYTES : length;
    while (end < length && end > caret && continues_character(line[end])) {
        --end;
    }
    int indent = 0;
    for (size_t i = first; i < caret; ++i) {
        indent += !continues_character(line[i]);
    }
    const size_t start = text->length;
    append(text, "%5u | %.*s", place.line, (int)(end - first), line + first);
    blank_controls(text, start);
    append(text, "\n      | %*s^\n", indent, "");
}

static void append_place(Text *text, Place place)
{
    char where[1024];
    place_describe(place, where, sizeof where);
    append(text, "%s: ", where);
}

static void append_origins(Text *text, const Source *source)
{
    for (uint32_t depth = 0; source && source->origin.source; source = source->origin.source) {
        const bool outermost = !source->origin.source->origin.source;
        if (++depth > MAX_ORIGINS_SHOWN && !outermost) {
            continue;
        }
        append_place(text, source->origin);
        if (source->macro_name) {
            append(text, "note: in macro %s, used here\n", source->macro_name);
        } else {
            append(text, "note: in the file included here\n");
        }
        append_excerpt(text, source->origin);
    }
}

static bool count_and_admit(Diagnostics *diagnostics, Severity severity)
{
    if (severity != SEVERITY_NOTE) {
        const bool error = severity == SEVERITY_ERROR;
        const uint32_t count = error ? ++diagnostics->error_count : ++diagnostics->warning_count;
        diagnostics->last_was_hidden = count > DIAGNOSTICS_MAX_SHOWN;
        if (count == DIAGNOSTICS_MAX_SHOWN + 1 && diagnostics->show) {
            diagnostics->show(diagnostics->context, error ? "further errors are not shown\n"
                                                          : "further warnings are not shown\n");
        }
    }
    return diagnostics->show && !diagnostics->last_was_hidden;
}

void diagnostics_report(Diagnostics *diagnostics, Severity severity, Place place,
                        const char *format, va_list arguments)
{
    static const char *const names[] = {"error", "warning", "note"};
    if (!count_and_admit(diagnostics, severity)) {
        return;
    }
    Text text;
    text.length = 0;
    append_place(&text, place);
    append(&text, "%s: ", names[severity]);
    append_list(&text, format, arguments);
    blank_controls(&text, 0);
    append(&text, "\n");
    append_excerpt(&text, place);
    append_origins(&text, place.source);
    text.bytes[text.length - 1] = '\n';
    diagnostics->show(diagnostics->context, text.bytes);
}

#define REPORT(severity, place)                                                                    \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    diagnostics_report(diagnostics, severity, place, format, arguments);                           \
    va_end(arguments)

void diagnostics_error(Diagnostics *diagnostics, Place place, const char *format, ...)
{
    REPORT(SEVERITY_ERROR, place);
}

void diagnostics_warning(Diagnostics *diagnostics, Place place, const char *format, ...)
{
    REPORT(SEVERITY_WARNING, place);
}

void diagnostics_note(Diagnostics *diagnostics, Place place, const char *format, ...)
{
    REPORT(SEVERITY_NOTE, place);
}

void diagnostics_file_error(Diagnostics *diagnostics, const char *path, const char *format, ...)
{
    const Source file = {.path = path};
    const Place place = {.source = &file};
    REPORT(SEVERITY_ERROR, place);
}

void place_describe(Place place, char *text, size_t size_bytes)
{
    if (!place.source) {
        snprintf(text, size_bytes, "colla");
    } else if (!place.line) {
        snprintf(text, size_bytes, "%s", place.source->path);
    } else {
        snprintf(text, size_bytes, "%s:%u:%u", place.source->path, place.line, place.column);
    }
}

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

// Insertions, deletions, changes and swaps of neighbours, ignoring case.
static uint32_t edit_distance(const char *a, uint32_t a_length, const char *b, uint32_t b_length)
{
    uint32_t rows[3][LONGEST_SUGGESTED_NAME + 1] = {{0}};
    for (uint32_t i = 0; i <= a_length; ++i) {
        uint32_t *const row = rows[i % 3];
        const uint32_t *const above = rows[(i + 2) % 3];
        for (uint32_t j = 0; j <= b_length; ++j) {
            if (i == 0 || j == 0) {
                row[j] = i + j;
                continue;
            }
            row[j] = least(least(above[j], row[j - 1]) + 1,
                           above[j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1])) {
                row[j] = least(row[j], rows[(i + 1) % 3][j - 2] + 1);
            }
        }
    }
    return rows[a_length % 3][b_length];
}

void suggestion_offer(Suggestion *suggestion, const char *candidate)
{
    const size_t wanted_length = strlen(suggestion->wanted);
    const size_t length = strlen(candidate);
    if (wanted_length > LONGEST_SUGGESTED_NAME || length > LONGEST_SUGGESTED_NAME) {
        return;
    }
    const uint32_t distance =
        edit_distance(suggestion->wanted, (uint32_t)wanted_length, candidate, (uint32_t)length);
    if (distance <= least((uint32_t)wanted_length / 3, 3) &&
        (!suggestion->best || distance < suggestion->best_distance)) {
        suggestion->best = candidate;
        suggestion->best_distance = distance;
    }
}
