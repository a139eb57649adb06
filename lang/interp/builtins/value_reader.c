#include "lang/interp/builtins/value_reader.h"

#include "base/text.h"
#include "lang/limits.h"
#include "lang/syntax/lexical.h"
#include "lang/values/map.h"
#include "lang/values/nim.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct ValueReader {
    Heap *heap;
    const char *at;
    const char *problem;
    uint32_t depth;
} ValueReader;

static Value read_value(ValueReader *reader);

static bool is_well(const ValueReader *reader)
{
    return !reader->problem && !reader->heap->fault;
}

static Value refuse(ValueReader *reader, const char *problem)
{
    if (!reader->problem) {
        reader->problem = problem;
    }
    return UNDEFINED;
}

static char peek(ValueReader *reader)
{
    for (size_t skipped = 1; skipped; reader->at += skipped) {
        skipped = (*reader->at == '\n') + blank_length(reader->at) + comment_length(reader->at);
    }
    return *reader->at;
}

static bool take(ValueReader *reader, const char *text)
{
    peek(reader);
    const bool found = is_well(reader) && strncasecmp(reader->at, text, strlen(text)) == 0;
    reader->at += found ? strlen(text) : 0;
    return found;
}

static void expect(ValueReader *reader, const char *text, const char *problem)
{
    if (!take(reader, text)) {
        refuse(reader, problem);
    }
}

static bool read_hex(const char *text, uint32_t *unit)
{
    char digits[5] = {0};
    if (text[0] != '\\' || text[1] != 'u' ||
        strspn(strncpy(digits, text + 2, 4), "0123456789abcdefABCDEF") < 4) {
        return false;
    }
    *unit = (uint32_t)strtoul(digits, NULL, 16);
    return true;
}

// Decodes the text between the quotes; `bytes` is NULL to measure it.
static size_t unescape(const char *at, const char *end, char *bytes)
{
    static const char letters[] = "ntrbf\"\\/";
    static const char meanings[] = "\n\t\r\b\f\"\\/";
    size_t length = 0;
    while (at < end) {
        char piece[TEXT_CHARACTER_BYTES] = {*at};
        size_t piece_length = 1;
        uint32_t unit = 0;
        uint32_t low = 0;
        if (read_hex(at, &unit)) {
            const bool paired = unit >> 10U == 0x36 && read_hex(at + 6, &low) && low >> 10U == 0x37;
            if (paired) {
                unit = 0x10000 + ((unit & 0x3FFU) << 10U | (low & 0x3FFU));
            }
            piece_length = text_write_character(unit ? unit : 0xFFFD, piece);
            at += paired ? 11 : 5;
        } else if (*at == '\\' && strchr(letters, at[1])) {
            piece[0] = meanings[strchr(letters, *++at) - letters];
        }
        ++at;
        if (bytes) {
            memcpy(bytes + length, piece, piece_length);
        }
        length += piece_length;
    }
    return length;
}

static Value read_string(ValueReader *reader)
{
    const size_t quoted = string_length(reader->at);
    if (!quoted) {
        return refuse(reader, "a string is not closed");
    }
    const char *const start = reader->at + 1;
    reader->at += quoted;
    Text *const text = text_new(reader->heap, unescape(start, reader->at - 1, NULL));
    if (!text) {
        return UNDEFINED;
    }
    unescape(start, reader->at - 1, text->bytes);
    return (Value){.kind = VALUE_STRING, .text = text};
}

static Value read_tab(ValueReader *reader)
{
    List *const items = list_new(reader->heap, 0);
    while (peek(reader) != ']' && is_well(reader)) {
        list_push(reader->heap, items, read_value(reader));
        if (!take(reader, ",")) {
            break;
        }
    }
    expect(reader, "]", "expected ',' or ']'");
    return value_tab(items);
}

static Value read_map(ValueReader *reader)
{
    List *const map = list_new(reader->heap, 0);
    while (peek(reader) != '}' && is_well(reader)) {
        const bool is_pair = take(reader, "(");
        const Value key = read_value(reader);
        if (!(is_pair ? take(reader, ",") : take(reader, ":") || take(reader, "->"))) {
            refuse(reader, "expected a value for the key");
        }
        map_set(reader->heap, map, key, read_value(reader));
        if (is_pair) {
            expect(reader, ")", "expected ')'");
        }
        if (!take(reader, ",")) {
            break;
        }
    }
    expect(reader, "}", "expected ',' or '}'");
    return value_list(VALUE_MAP, map);
}

static uint32_t read_items(ValueReader *reader, Value *items, uint32_t most)
{
    uint32_t count = 0;
    while (count < most && peek(reader) != ',' && peek(reader) != '}' && is_well(reader)) {
        items[count++] = read_value(reader);
    }
    return count;
}

static Value read_nim(ValueReader *reader)
{
    Value head[2] = {UNDEFINED, UNDEFINED};
    const bool continuous = read_items(reader, head, 2) == 2;
    Value nim = continuous ? nim_new(reader->heap, head[0], head[1]) : UNDEFINED;
    while (take(reader, ",") && peek(reader) != '}') {
        Value items[4] = {UNDEFINED, UNDEFINED, UNDEFINED, UNDEFINED};
        read_items(reader, items + continuous, 4U - continuous);
        if (!nim.kind && !continuous) {
            nim = nim_new(reader->heap, head[0], items[0]);
        }
        Easing easing = {0};
        if (nim.kind != VALUE_NIM ||
            (items[3].kind &&
             !(value_is_text(items[3]) && easing_from_name(items[3].text->bytes, &easing))) ||
            !nim_append(reader->heap, nim.list, items[0], items[1], items[2], easing)) {
            return refuse(reader, "a segment of a NIM is wrong");
        }
    }
    expect(reader, "}", "expected ',' or '}'");
    return nim.kind ? nim : refuse(reader, "a NIM has no first point");
}

static Value read_word(ValueReader *reader)
{
    const Word word = {reader->at, identifier_length(reader->at)};
    reader->at += word.length;
    if (word_is(word, "true") || word_is(word, "false")) {
        return value_boolean(word_is(word, "true"));
    }
    if (word_is(word, "tab") && take(reader, "[")) {
        return read_tab(reader);
    }
    if ((word_is(word, "map") || word_is(word, "nim")) && take(reader, "{")) {
        return word_is(word, "map") ? read_map(reader) : read_nim(reader);
    }
    if (!word.length) {
        return refuse(reader, "expected a value");
    }
    return word_is(word, "null") ? UNDEFINED : string_from(reader->heap, word.bytes, word.length);
}

static Value read_nested(ValueReader *reader)
{
    Value value = UNDEFINED;
    const char next = peek(reader);
    const size_t digits = value_read_number(reader->at, &value);
    reader->at += digits;
    if (digits || take(reader, "<undef>")) {
        return value;
    }
    if (next == '"') {
        return read_string(reader);
    }
    if (take(reader, "[") || take(reader, "{")) {
        return next == '[' ? read_tab(reader) : read_map(reader);
    }
    const bool aggregates = take(reader, "@aggregate(");
    if (!aggregates && !take(reader, "(")) {
        return read_word(reader);
    }
    value = read_value(reader);
    expect(reader, ")", "expected ')'");
    if (aggregates && value.kind == VALUE_TAB) {
        value = nim_aggregate(reader->heap, value.list->items, value.list->count);
    }
    return aggregates && value.kind != VALUE_NIM ? refuse(reader, "expected a tab of NIMs") : value;
}

static Value read_value(ValueReader *reader)
{
    if (reader->depth == MAX_VALUE_DEPTH) {
        return refuse(reader, "it is nested deeper than the limit of 100");
    }
    ++reader->depth;
    const Value value = is_well(reader) ? read_nested(reader) : UNDEFINED;
    --reader->depth;
    return value;
}

Value value_read(Heap *heap, const char *text, ReadProblem *problem)
{
    ValueReader reader = {heap, text, NULL, 0};
    heap_spend(heap, (int64_t)strlen(text) / 16);
    const Value value = read_value(&reader);
    if (is_well(&reader) && peek(&reader)) {
        refuse(&reader, "there is more text after the value");
    }
    *problem = (ReadProblem){reader.problem, 1};
    for (const char *at = text; reader.problem && at < reader.at; ++at) {
        problem->line += *at == '\n';
    }
    return is_well(&reader) ? value : UNDEFINED;
}
