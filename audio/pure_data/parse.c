// A patch file is a list of records that end in semicolons. `#N canvas` opens a subpatch and
// `#X restore` closes it; `#X connect` counts the boxes of its own canvas from 0.
#include "audio/kit/source_file.h"
#include "audio/pure_data/patch.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_OBJECTS = 50000, MAX_CORDS = 200000, MAX_DEPTH = 32, HEAD_WORDS = 4 };
#define NONE UINT32_MAX

typedef struct Door {
    uint32_t object;
    double x;
} Door;

// One box of a canvas: an object, a subpatch, or something that has no signals.
typedef struct Box {
    uint32_t object;
    Door *doors[2]; // a subpatch's inlets and outlets, from left to right
    uint32_t door_counts[2];
} Box;

typedef struct PdParser {
    PdPatch *patch;
    Arena *arena;
    Diagnostics *diagnostics;
    bool with_abstractions;
    uint32_t depth, cord_count, file_count;
    PathSearch search;
} PdParser;

typedef struct PdReader {
    const char *at;
    Place place, next_place; // of this record, and of `at`
    const char *words[HEAD_WORDS + PD_MAX_WORDS];
    const char *const *arguments; // of the abstraction, for $1 and on
    uint32_t file_number;         // for $0
} PdReader;

static bool refuse(const PdParser *self, const PdReader *reader, const char *text)
{
    diagnostics_error(self->diagnostics, reader->place, "%s", text);
    return false;
}

static void advance(PdReader *reader)
{
    reader->next_place.line += *reader->at == '\n';
    reader->next_place.column = *reader->at++ == '\n' ? 1 : reader->next_place.column + 1;
}

static const char *expand(const PdParser *self, const PdReader *reader, const char *word)
{
    const char *const dollar = strstr(word, "\\$");
    if (!dollar || !isdigit((unsigned char)dollar[2])) {
        return word;
    }
    const uint32_t number = (uint32_t)(dollar[2] - '0');
    const char *value = "0";
    if (number == 0) {
        value = arena_format(self->arena, "%u", 1000 + reader->file_number);
    } else if (reader->arguments && *reader->arguments[number]) {
        value = reader->arguments[number];
    }
    return arena_format(self->arena, "%.*s%.100s%s", (int)(dollar - word), word, value, dollar + 3);
}

// What follows a bare comma is a box's width, which is of no interest. False at the end of the
// file.
static bool read_record(const PdParser *self, PdReader *reader)
{
    uint32_t count = 0;
    bool is_over = false;
    for (uint32_t i = 0; i < HEAD_WORDS + PD_MAX_WORDS; ++i) {
        reader->words[i] = "";
    }
    while (*reader->at && *reader->at != ';') {
        if (isspace((unsigned char)*reader->at) || *reader->at == ',') {
            is_over |= *reader->at == ',';
            advance(reader);
            continue;
        }
        const char *const start = reader->at;
        if (count == 0) {
            reader->place = reader->next_place;
        }
        while (*reader->at && !strchr(" \t\n\r\f\v,;", *reader->at)) {
            if (reader->at[0] == '\\' && reader->at[1]) {
                advance(reader);
            }
            advance(reader);
        }
        if (!is_over && count < HEAD_WORDS + PD_MAX_WORDS) {
            reader->words[count++] = expand(
                self, reader, arena_copy_text(self->arena, start, (size_t)(reader->at - start)));
        }
    }
    if (!*reader->at) {
        return count > 0;
    }
    advance(reader);
    return true;
}

static bool is_record(const PdReader *reader, const char *first, const char *second)
{
    return strcmp(reader->words[0], first) == 0 && strcmp(reader->words[1], second) == 0;
}

static int compare_doors(const void *a, const void *b)
{
    const Door *const left = a;
    const Door *const right = b;
    if (left->x != right->x) {
        return left->x < right->x ? -1 : 1;
    }
    return left->object < right->object ? -1 : 1;
}

static bool read_file(PdParser *self, const Source *source, const char *const *arguments, Box *box);

static bool read_object(PdParser *self, const PdReader *reader, Box *canvas, Box *box)
{
    PdObject object = {.place = reader->place};
    memcpy(object.words, reader->words + HEAD_WORDS, sizeof object.words);
    const char *const name = object.words[0];
    if (self->with_abstractions) {
        const char *const path = path_search(&self->search, self->arena, "",
                                             files_join(self->arena, reader->place.source->path,
                                                        arena_format(self->arena, "%s.pd", name)));
        if (path) {
            const Source *const source = pd_read_source(path, self->arena, self->diagnostics);
            return source && read_file(self, source, object.words, box);
        }
    }
    box->object = self->patch->object_count;
    ARENA_APPEND(self->arena, self->patch->objects, self->patch->object_count, object);
    const bool is_outlet = strcmp(name, "outlet") == 0 || strcmp(name, "outlet~") == 0;
    if (is_outlet || strcmp(name, "inlet") == 0 || strcmp(name, "inlet~") == 0) {
        ARENA_APPEND(self->arena, canvas->doors[is_outlet], canvas->door_counts[is_outlet],
                     (Door){box->object, (double)strtol(reader->words[2], NULL, 10)});
    }
    return true;
}

static bool connect_boxes(PdParser *self, const PdReader *reader, const Box *boxes,
                          uint32_t box_count)
{
    uint32_t objects[2];
    uint32_t ports[2];
    for (uint32_t is_source = 0; is_source < 2; ++is_source) {
        const char *const *const words = reader->words + (is_source ? 2 : 4);
        const uint64_t number = strtoull(words[0], NULL, 10);
        const uint64_t port = strtoull(words[1], NULL, 10);
        if (!isdigit((unsigned char)words[0][0]) || !isdigit((unsigned char)words[1][0]) ||
            number >= box_count) {
            return refuse(self, reader, "this connection names a box that does not exist");
        }
        const Box *const box = &boxes[number];
        if (port < box->door_counts[is_source]) {
            objects[is_source] = box->doors[is_source][port].object;
            ports[is_source] = 0;
        } else {
            objects[is_source] = port < PD_MAX_PORTS ? box->object : NONE;
            ports[is_source] = (uint32_t)port;
        }
    }
    if (objects[0] != NONE && objects[1] != NONE) {
        PdObject *const to = &self->patch->objects[objects[0]];
        ARENA_APPEND(self->arena, to->cords, to->cord_count,
                     (PdCord){objects[1], ports[1], ports[0]});
    }
    return ++self->cord_count <= MAX_CORDS ||
           refuse(self, reader, "a patch may have at most 200000 connections");
}

static bool makes_box(const PdReader *reader)
{
    static const char *const kinds[] = {"msg",     "text",  "floatatom", "symbolatom",
                                        "listbox", "array", "scalar"};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; ++i) {
        if (is_record(reader, "#X", kinds[i])) {
            return true;
        }
    }
    return false;
}

static bool read_canvas(PdParser *self, PdReader *reader, Box *canvas, bool is_whole_file)
{
    Box *boxes = NULL;
    uint32_t box_count = 0;
    const PdReader opening = *reader;
    bool ok = ++self->depth <= MAX_DEPTH ||
              refuse(self, reader, "subpatches may be nested at most 32 deep");
    bool is_closed = false;
    while (ok && !is_closed && read_record(self, reader)) {
        Box box = {.object = NONE};
        is_closed = !is_whole_file &&
                    (is_record(reader, "#X", "restore") || is_record(reader, "#X", "pop"));
        if (self->patch->object_count + self->file_count >= MAX_OBJECTS) {
            ok = refuse(self, reader, "a patch may have at most 50000 objects");
        } else if (is_record(reader, "#N", "canvas") || is_record(reader, "#X", "obj") ||
                   makes_box(reader)) {
            ok = is_record(reader, "#N", "canvas")
                     ? read_canvas(self, reader, &box, false)
                     : makes_box(reader) || read_object(self, reader, canvas, &box);
            ARENA_APPEND(self->arena, boxes, box_count, box);
        } else if (is_record(reader, "#X", "connect")) {
            ok = connect_boxes(self, reader, boxes, box_count);
        }
    }
    for (uint32_t side = 0; side < 2; ++side) {
        if (canvas->doors[side]) {
            qsort(canvas->doors[side], canvas->door_counts[side], sizeof(Door), compare_doors);
        }
    }
    --self->depth;
    return ok && (is_closed || is_whole_file ||
                  refuse(self, &opening, "this subpatch is never closed; is the file cut short?"));
}

static bool read_file(PdParser *self, const Source *source, const char *const *arguments, Box *box)
{
    PdReader reader = {source->text, {source, 1, 1}, {source, 1, 1},
                       {NULL},       arguments,      self->file_count++};
    while (read_record(self, &reader) && is_record(&reader, "#N", "struct")) {
    }
    return is_record(&reader, "#N", "canvas")
               ? read_canvas(self, &reader, box, true)
               : refuse(self, &reader,
                        "this is not a Pure Data patch, which begins with `#N canvas`");
}

const Source *pd_read_source(const char *path, Arena *arena, Diagnostics *diagnostics)
{
    const char *problem = NULL;
    const Source *const source = source_file_read(arena, path, path, &problem);
    if (!source) {
        diagnostics_file_error(diagnostics, path, "cannot read: %s", problem);
    }
    return source;
}

bool pd_parse(PdPatch *patch, const Source *source, bool with_abstractions, Arena *arena,
              Diagnostics *diagnostics)
{
    PdParser parser = {patch, arena, diagnostics, with_abstractions};
    return read_file(&parser, source, NULL, &(Box){.object = NONE});
}
