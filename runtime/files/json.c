#include "runtime/files/json.h"

#include "base/files.h"
#include "base/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_JSON_BYTES = 16 << 20 };

// Of the well-formed UTF-8 character beyond ASCII at `text`, or 0.
static size_t utf8_character_length(const char *text)
{
    uint32_t character = 0;
    const size_t length =
        text_read_character(text, strnlen(text, TEXT_CHARACTER_BYTES), &character);
    return length > 1 ? length : 0;
}

void json_write_text(FILE *stream, const char *text)
{
    fputc('"', stream);
    for (const uint8_t *at = (const uint8_t *)text; *at; ++at) {
        const size_t length = *at >= 0x80 ? utf8_character_length((const char *)at) : 0;
        if (length) {
            fwrite(at, 1, length, stream);
            at += length - 1;
        } else if (*at >= 0x80) {
            fputs("\xEF\xBF\xBD", stream);
        } else if (*at == '"' || *at == '\\') {
            fprintf(stream, "\\%c", *at);
        } else if (*at < 0x20 || *at == 0x7F || *at == '<') {
            fprintf(stream, "\\u%04x", *at);
        } else {
            fputc(*at, stream);
        }
    }
    fputc('"', stream);
}

void json_write_real(FILE *stream, double number)
{
    if (!isfinite(number)) {
        fputs("null", stream);
        return;
    }
    char digits[32];
    for (int precision = 15; precision <= 17; ++precision) {
        snprintf(digits, sizeof digits, "%.*g", precision, number);
        if (strtod(digits, NULL) == number) {
            break;
        }
    }
    fputs(digits, stream);
    if (!strpbrk(digits, ".e")) {
        fputs(".0", stream);
    }
}

void json_write_rounded(FILE *stream, double number, double per_unit)
{
    json_write_real(stream, round(number * per_unit) / per_unit);
}

void json_write_member(FILE *stream, const char *key, double number)
{
    fprintf(stream, ",\"%s\":", key);
    json_write_rounded(stream, number, 1e6);
}

void json_write_atoms(FILE *stream, const CollaAtom *atoms, uint32_t count)
{
    fputc('[', stream);
    for (uint32_t i = 0; i < count; ++i) {
        fputs(i ? "," : "", stream);
        switch (atoms[i].kind) {
        case COLLA_INTEGER: fprintf(stream, "%" PRId64, atoms[i].integer); break;
        case COLLA_REAL: json_write_real(stream, atoms[i].real); break;
        default: json_write_text(stream, atoms[i].text); break;
        }
    }
    fputc(']', stream);
}

char *json_read_text(Arena *arena, const char *path, size_t most_bytes, size_t *length_bytes,
                     const char **problem)
{
    const char *const bytes = files_read(arena, path, most_bytes, length_bytes, problem);
    char *const text = bytes ? text_decode(arena, bytes, *length_bytes, length_bytes) : NULL;
    if (bytes && !text) {
        *problem = "it is not a text file";
    }
    return text;
}

static cJSON *parse_object(const Source *source, Diagnostics *diagnostics)
{
    const char *stop = source->text;
    cJSON *const object = cJSON_ParseWithOpts(source->text, &stop, true);
    if (cJSON_IsObject(object)) {
        return object;
    }
    Place place = {source, 1, 1};
    for (const char *at = source->text; !object && at < stop; ++at) {
        place.line += *at == '\n';
        place.column = *at == '\n' ? 1 : place.column + 1;
    }
    diagnostics_error(diagnostics, place, object ? "expected a JSON object" : "this is not JSON");
    cJSON_Delete(object);
    return NULL;
}

cJSON *json_read_object(const char *path, Diagnostics *diagnostics)
{
    Arena arena = {0};
    const char *problem = NULL;
    Source source = {.path = path};
    source.text = json_read_text(&arena, path, MAX_JSON_BYTES, &source.length_bytes, &problem);
    cJSON *object = NULL;
    if (source.text) {
        object = parse_object(&source, diagnostics);
    } else {
        diagnostics_file_error(diagnostics, path, "cannot read: %s", problem);
    }
    arena_free(&arena);
    return object;
}

const char *json_text(const cJSON *object, const char *key, const char *otherwise)
{
    const char *const text = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(object, key));
    return text ? text : otherwise;
}

double json_number(const cJSON *object, const char *key, double otherwise)
{
    const cJSON *const member = cJSON_GetObjectItemCaseSensitive(object, key);
    return cJSON_IsNumber(member) ? member->valuedouble : otherwise;
}

bool json_flag(const cJSON *object, const char *key)
{
    return cJSON_IsTrue(cJSON_GetObjectItemCaseSensitive(object, key));
}
