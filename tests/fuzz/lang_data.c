// The readers of data: encodings, saved values and JSON, XML, MIDI files and regular expressions.
#include "lang/formats/midi_file.h"
#include "lang/formats/xml.h"
#include "lang/interp/builtins/value_reader.h"
#include "lang/interp/format.h"
#include "lang/values/regex.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

// What is written must be readable again.
static void read_value(Heap *heap, const char *text)
{
    ReadProblem problem;
    const Value value = value_read(heap, text, &problem);
    const Value written = format_values(heap, &value, 1, "", STYLE_JSON);
    if (written.kind == VALUE_STRING) {
        value_read(heap, written.text->bytes, &problem);
        if (problem.text && !strstr(problem.text, "nested")) {
            abort();
        }
    }
}

// The first line is the expression, and the rest is what to search.
static void search(Arena *arena, Heap *heap, char *text)
{
    char *const newline = strchr(text, '\n');
    const Value subject = newline ? string_of(heap, newline + 1) : UNDEFINED;
    if (subject.kind == VALUE_STRING) {
        *newline = '\0';
        Regex *const regex = regex_new(arena);
        RegexMatch match;
        if (!regex_compile(regex, text) &&
            regex_match(regex, heap, subject.text, 0, false, &match) &&
            (match.bounds[0] > match.bounds[1] ||
             match.bounds[1] > (int32_t)subject.text->length_bytes)) {
            abort();
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    Arena arena = {0};
    MidiFile midi;
    const char *problem = NULL;
    midi_file_parse(&arena, bytes, length, &midi, &problem);
    char *const text = xml_decode(&arena, (const char *)bytes, &length);
    if (text) {
        Heap heap;
        heap_init(&heap, &arena, 128 << 10);
        heap.work_left = 100000;
        xml_parse(&arena, text, length, &(XmlProblem){0});
        read_value(&heap, text);
        search(&arena, &heap, text);
        heap_tidy(&heap);
        if (heap.pool.used_bytes) {
            abort();
        }
    }
    arena_free(&arena);
    return 0;
}
