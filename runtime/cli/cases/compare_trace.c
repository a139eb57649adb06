// Compares two files of JSON Lines, and finds its way again after a missing or extra record.
#include "base/files.h"
#include "runtime/cli/cases/compare.h"
#include "runtime/files/json.h"

#include <math.h>
#include <string.h>

enum { MAX_TRACE_BYTES = 256 << 20, MAX_SHOWN = 8, LOOK_AHEAD = 16 };

typedef struct Line {
    cJSON *record;
    uint32_t number;
} Line;

typedef struct Lines {
    Line *all;
    size_t count;
} Lines;

static bool lists(const cJSON *names, const char *name)
{
    const cJSON *each = NULL;
    cJSON_ArrayForEach(each, names)
    {
        if (cJSON_IsString(each) && strcmp(each->valuestring, name) == 0) {
            return true;
        }
    }
    return false;
}

static bool read_lines(Arena *arena, const char *path, const Tolerance *tolerance, Lines *lines,
                       FILE *problems)
{
    size_t length = 0;
    const char *problem = NULL;
    char *at = json_read_text(arena, path, MAX_TRACE_BYTES, &length, &problem);
    if (!at) {
        fprintf(problems, "%s: cannot read: %s; --update makes it\n", path, problem);
        return false;
    }
    for (uint32_t number = 1; at; ++number) {
        const char *const line = strsep(&at, "\n");
        if (!line[strspn(line, " \t")]) {
            continue;
        }
        cJSON *const record = cJSON_ParseWithOpts(line, NULL, true);
        if (!cJSON_IsObject(record)) {
            fprintf(problems, "%s:%u: this line is not a JSON object\n", path, number);
            cJSON_Delete(record);
            return false;
        }
        const char *const type = json_text(record, "type", NULL);
        if (tolerance->types && type && !lists(tolerance->types, type)) {
            cJSON_Delete(record);
        } else {
            ARENA_APPEND(arena, lines->all, lines->count, (Line){record, number});
        }
    }
    return true;
}

static void free_lines(const Lines *lines)
{
    for (size_t i = 0; i < lines->count; ++i) {
        cJSON_Delete(lines->all[i].record);
    }
}

static bool values_agree(const cJSON *expected, const cJSON *actual, double tolerance)
{
    if (cJSON_IsNumber(expected) && cJSON_IsNumber(actual)) {
        // The slack lets a number that was worked out by hand, to nine digits, count as exact.
        return fabs(expected->valuedouble - actual->valuedouble) <=
               tolerance + 1e-9 * fabs(expected->valuedouble);
    }
    if (!cJSON_IsArray(expected) || !cJSON_IsArray(actual)) {
        return cJSON_Compare(expected, actual, true);
    }
    const cJSON *other = actual->child;
    for (const cJSON *each = expected->child; each; each = each->next, other = other->next) {
        if (!other || !values_agree(each, other, tolerance)) {
            return false;
        }
    }
    return !other;
}

static double tolerance_of(const char *field, const Tolerance *tolerance)
{
    if (strcmp(field, "time") == 0 || strcmp(field, "onset") == 0) {
        return tolerance->time_s;
    }
    if (strcmp(field, "db") == 0) {
        return tolerance->level_db;
    }
    return strcmp(field, "index") == 0 ? 0 : tolerance->value;
}

// The first field that differs, or NULL.
static const char *differing_field(const cJSON *expected, const cJSON *actual,
                                   const Tolerance *tolerance)
{
    for (const cJSON *field = expected->child; field; field = field->next) {
        const char *const name = field->string;
        const double allowed = tolerance_of(name, tolerance);
        if (!lists(tolerance->ignore, name) &&
            !values_agree(field, cJSON_GetObjectItemCaseSensitive(actual, name), allowed)) {
            return name;
        }
    }
    return NULL;
}

static void show(FILE *stream, char sign, const cJSON *record)
{
    char *const text = cJSON_PrintUnformatted(record);
    fprintf(stream, "  %c %s\n", sign, text ? text : "");
    cJSON_free(text);
}

// How many lines of `skipped` to pass over to find the one at the head of the other; 0 if none.
static size_t distance_to_match(const Lines *skipped, size_t at, const cJSON *head,
                                bool skips_expected, const Tolerance *tolerance)
{
    for (size_t ahead = 1; ahead <= LOOK_AHEAD && at + ahead < skipped->count; ++ahead) {
        const cJSON *const later = skipped->all[at + ahead].record;
        const char *const field = skips_expected ? differing_field(later, head, tolerance)
                                                 : differing_field(head, later, tolerance);
        if (!field) {
            return ahead;
        }
    }
    return 0;
}

static size_t count_differences(const char *path, const Lines *expected, const Lines *actual,
                                const Tolerance *tolerance, FILE *stream)
{
    size_t count = 0;
    for (size_t e = 0, a = 0; e < expected->count || a < actual->count;) {
        const cJSON *wanted = e < expected->count ? expected->all[e].record : NULL;
        const cJSON *got = a < actual->count ? actual->all[a].record : NULL;
        const char *const field = wanted && got ? differing_field(wanted, got, tolerance) : "";
        if (field && wanted && got) {
            const size_t missing = distance_to_match(expected, e, got, true, tolerance);
            const size_t extra = distance_to_match(actual, a, wanted, false, tolerance);
            if (missing && (!extra || missing <= extra)) {
                got = NULL;
            } else if (extra) {
                wanted = NULL;
            }
        }
        if (field && ++count <= MAX_SHOWN) {
            const size_t last = e < expected->count ? e : expected->count - 1;
            fprintf(stream, "%s:%u: ", path, expected->count ? expected->all[last].number : 1);
            if (wanted && got) {
                fprintf(stream, "\"%s\" differs\n", field);
            } else {
                fputs(wanted ? "this record is missing\n" : "a record is extra here\n", stream);
            }
            if (wanted) {
                show(stream, '-', wanted);
            }
            if (got) {
                show(stream, '+', got);
            }
        }
        e += wanted != NULL;
        a += got != NULL;
    }
    return count;
}

bool compare_traces(const char *expected_path, const char *actual_path, const Tolerance *tolerance,
                    FILE *differences)
{
    Arena arena = {0};
    Lines expected = {0};
    Lines actual = {0};
    bool same = read_lines(&arena, expected_path, tolerance, &expected, differences) &&
                read_lines(&arena, actual_path, tolerance, &actual, differences);
    if (same) {
        const size_t count =
            count_differences(expected_path, &expected, &actual, tolerance, differences);
        if (count > MAX_SHOWN) {
            fprintf(differences, "and %zu more differences\n", count - MAX_SHOWN);
        }
        same = count == 0;
    }
    free_lines(&expected);
    free_lines(&actual);
    arena_free(&arena);
    return same;
}

bool compare_write_trace(const char *actual_path, const Tolerance *tolerance, FILE *to)
{
    Arena arena = {0};
    Lines lines = {0};
    const bool read = read_lines(&arena, actual_path, tolerance, &lines, stderr);
    for (size_t i = 0; read && i < lines.count; ++i) {
        const cJSON *ignored = NULL;
        cJSON_ArrayForEach(ignored, tolerance->ignore)
        {
            cJSON_DeleteItemFromObjectCaseSensitive(lines.all[i].record,
                                                    cJSON_GetStringValue(ignored));
        }
        char *const text = cJSON_PrintUnformatted(lines.all[i].record);
        fprintf(to, "%s\n", text ? text : "");
        cJSON_free(text);
    }
    free_lines(&lines);
    arena_free(&arena);
    return read;
}
