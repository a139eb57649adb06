#include "lang/interp/format.h"

#include "base/text.h"
#include "lang/interp/state.h"
#include "lang/values/nim.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct Formatter {
    Heap *heap;
    Style style;
    char *bytes; // NULL while only measuring
    size_t length;
} Formatter;

static void put_bytes(Formatter *writer, const char *bytes, size_t length)
{
    if (writer->bytes) {
        memcpy(writer->bytes + writer->length, bytes, length);
    } else {
        heap_spend(writer->heap, 1 + (int64_t)length / 64);
    }
    writer->length += length;
}

static void put(Formatter *writer, const char *text)
{
    put_bytes(writer, text, strlen(text));
}

// What is saved must read back the same; what is shown hides rounding noise.
static COLD void put_number(Formatter *writer, Value number)
{
    char text[TEXT_NUMBER_BYTES];
    Value back = UNDEFINED;
    if (number.kind == VALUE_INTEGER) {
        snprintf(text, sizeof text, "%" PRId64, number.integer);
    } else if (!isfinite(number.real) && writer->style != STYLE_PLAIN) {
        snprintf(text, sizeof text, "%s", writer->style == STYLE_JSON ? "null" : "<undef>");
    } else {
        text_write_number(number.real, 15, text);
        if (writer->style != STYLE_PLAIN && value_read_number(text, &back) &&
            value_number(back) != number.real) {
            text_write_number(number.real, 17, text);
        }
    }
    put(writer, text);
    if (number.kind == VALUE_REAL && !text[strspn(text, "-0123456789")]) {
        put(writer, ".0");
    }
}

static char escape_letter(char character)
{
    switch (character) {
    case '\n': return 'n';
    case '\t': return 't';
    default: return character;
    }
}

static COLD void put_quoted(Formatter *writer, const Text *text)
{
    put(writer, "\"");
    for (const char *at = text->bytes; *at; ++at) {
        char escaped[8] = {*at};
        if (*at == '"' || *at == '\\' || *at == '\n' || *at == '\t') {
            snprintf(escaped, sizeof escaped, "\\%c", escape_letter(*at));
        } else if ((unsigned char)*at < ' ' && writer->style == STYLE_JSON) {
            snprintf(escaped, sizeof escaped, "\\u%04x", *at);
        }
        put(writer, escaped);
    }
    put(writer, "\"");
}

static COLD void put_lane(Formatter *writer, const List *lane)
{
    static const char *const sides[] = {"_in", "_out", "_in_out"};
    put(writer, "NIM{ ");
    put_number(writer, value_real(lane_segment(lane, 0).end_x));
    if (!lane_segment_count(lane)) {
        put(writer, " ");
        put_number(writer, value_real(lane_segment(lane, 0).end_y));
    }
    for (uint32_t i = 1; i <= lane_segment_count(lane); ++i) {
        const NimSegment segment = lane_segment(lane, i);
        const double numbers[] = {segment.start_y, segment.end_x - segment.start_x, segment.end_y};
        for (uint32_t j = 0; j < 3; ++j) {
            put(writer, j ? " " : ", ");
            put_number(writer, value_real(numbers[j]));
        }
        if (segment.easing.family != EASING_LINEAR) {
            put(writer, " \"");
            put(writer, easing_family_name((EasingFamily)segment.easing.family));
            put(writer, segment.easing.family == EASING_POLY3 ? "" : sides[segment.easing.side]);
            put(writer, "\"");
        }
    }
    put(writer, " }");
}

static void put_value(Formatter *writer, Value value, uint32_t depth);

static void put_map(Formatter *writer, const List *map, uint32_t depth)
{
    const bool json = writer->style == STYLE_JSON;
    put(writer, json ? "{" : "MAP{");
    for (uint32_t i = 0; i < map->count && !writer->heap->fault; i += 2) {
        const char *const quote = json && !value_is_text(map->items[i]) ? "\"" : "";
        put(writer, i ? ", " : "");
        put(writer, json ? quote : "(");
        if (*quote && !value_is_number(map->items[i])) {
            put(writer, value_kind_name(map->items[i]));
        } else {
            put_value(writer, map->items[i], depth);
        }
        put(writer, quote);
        put(writer, json ? ": " : ", ");
        put_value(writer, map->items[i + 1], depth);
        put(writer, json ? "" : ")");
    }
    put(writer, "}");
}

static void put_list(Formatter *writer, Value value, uint32_t depth)
{
    const List *const list = value.list;
    const bool is_nim = value.kind == VALUE_NIM;
    const bool bracketed = !is_nim || list->object.is_vector;
    if (bracketed) {
        put(writer, is_nim ? "@aggregate([" : "[");
    }
    for (uint32_t i = 0; i < list->count && !writer->heap->fault; ++i) {
        put(writer, i ? ", " : "");
        if (is_nim) {
            put_lane(writer, list->items[i].list);
        } else {
            put_value(writer, list->items[i], depth);
        }
    }
    if (bracketed) {
        put(writer, is_nim ? "])" : "]");
    }
}

static void put_value(Formatter *writer, Value value, uint32_t depth)
{
    const bool is_data = value_is_number(value) || value_is_text(value) ||
                         value.kind == VALUE_TAB || value.kind == VALUE_MAP;
    if (depth > MAX_VALUE_DEPTH) {
        heap_fail(writer->heap, FAULT_NESTING);
    } else if (!is_data && writer->style == STYLE_JSON) {
        put(writer, "null");
    } else if (value.kind == VALUE_BOOLEAN) {
        put(writer, value.integer ? "true" : "false");
    } else if (value_is_number(value)) {
        put_number(writer, value);
    } else if (value_is_text(value)) {
        if (writer->style == STYLE_PLAIN && (!depth || value.kind == VALUE_SYMBOL)) {
            put_bytes(writer, value.text->bytes, value.text->length_bytes);
        } else {
            put_quoted(writer, value.text);
        }
    } else if (value.kind == VALUE_MAP) {
        put_map(writer, value.list, depth + 1);
    } else if (value.kind == VALUE_TAB || value.kind == VALUE_NIM) {
        put_list(writer, value, depth + 1);
    } else if (value.kind == VALUE_BUILTIN || value.kind == VALUE_FUNCTION ||
               value.kind == VALUE_PROCESS) {
        put(writer, value.kind == VALUE_PROCESS ? "::" : "@");
        put(writer,
            value.kind == VALUE_BUILTIN ? value.builtin->name : value.routine->name->spelling);
    } else if (writer->style == STYLE_PLAIN && value.kind == VALUE_HANDLE) {
        put(writer, "<exec>");
    } else if (writer->style == STYLE_PLAIN && value.kind == VALUE_CLOSURE) {
        put(writer, "<function>");
    } else {
        put(writer, "<undef>");
    }
}

static void put_values(Formatter *writer, const Value *values, uint32_t count,
                       const char *separator)
{
    for (uint32_t i = 0; i < count; ++i) {
        put(writer, i ? separator : "");
        put_value(writer, values[i], 0);
    }
}

Value format_values(Heap *heap, const Value *values, uint32_t count, const char *separator,
                    Style style)
{
    Formatter writer = {heap, style, NULL, 0};
    put_values(&writer, values, count, separator);
    Text *const text = text_new(heap, writer.length);
    if (!text || heap->fault) {
        return UNDEFINED;
    }
    writer = (Formatter){heap, style, text->bytes, 0};
    put_values(&writer, values, count, separator);
    return (Value){.kind = VALUE_STRING, .text = text};
}
