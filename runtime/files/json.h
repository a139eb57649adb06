// Writes JSON values to a stream, and reads JSON files. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_FILES_JSON_H
#define COLLA_RUNTIME_FILES_JSON_H

#include "base/arena.h"
#include "base/diagnostics.h"
#include "runtime/colla.h"

#include <cjson/cJSON.h>
#include <stdio.h>

// Always valid JSON, and safe inside a page's script element: bytes that are not UTF-8 become
// U+FFFD, and "<" is escaped.
void json_write_text(FILE *stream, const char *text);

// The fewest digits that read back as the same number; null if it is not finite.
void json_write_real(FILE *stream, double number);
// The same, after rounding to a whole number of `1 / per_unit`.
void json_write_rounded(FILE *stream, double number, double per_unit);

// A comma, then a member whose value is rounded to six decimals.
void json_write_member(FILE *stream, const char *key, double number);

static inline const char *json_boolean(bool value)
{
    return value ? "true" : "false";
}

void json_write_atoms(FILE *stream, const CollaAtom *atoms, uint32_t count);

// A file's text as UTF-8, however it was saved; as files_read.
char *json_read_text(Arena *arena, const char *path, size_t most_bytes, size_t *length_bytes,
                     const char **problem);

// The object in a file, for cJSON_Delete; NULL after reporting an error.
cJSON *json_read_object(const char *path, Diagnostics *diagnostics);

// A member of an object, or `otherwise` if it is missing or of another type.
const char *json_text(const cJSON *object, const char *key, const char *otherwise);
double json_number(const cJSON *object, const char *key, double otherwise);
bool json_flag(const cJSON *object, const char *key);

#endif
