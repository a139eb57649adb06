// Writes JSON values to a stream, and reads JSON files. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_IO_JSON_H
#define COLLA_RUNTIME_IO_JSON_H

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

void json_write_atoms(FILE *stream, const CollaAtom *atoms, uint32_t count);

// The object in a file, for cJSON_Delete; NULL after reporting an error.
cJSON *json_read_object(const char *path, Diagnostics *diagnostics);

// A member of an object, or `otherwise` if it is missing or of another type.
const char *json_text(const cJSON *object, const char *key, const char *otherwise);
double json_number(const cJSON *object, const char *key, double otherwise);
bool json_flag(const cJSON *object, const char *key);

#endif
