#include "runtime/host/offline/verify/traces.h"

#include "base/hash.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double ROUNDING_S = 1e-3;
static const double ROUNDING_SHARE = 1e-3;
static const double ROUNDING_NEAR_ZERO = 1e-6;
static const double CONFIDENCE_ROUNDING = 0.002; // the trace has it to three decimals
// This share of the events must be heard, or missed, as before, and move no further than this.
static const double CLOSE_SHARE = 0.9;
static const double CLOSE_S = 0.1;

static bool numbers_agree(const char *field, double a, double b)
{
    if (strcmp(field, "time") == 0 || strcmp(field, "onset") == 0) {
        return fabs(a - b) <= ROUNDING_S;
    }
    if (strcmp(field, "confidence") == 0) {
        return fabs(a - b) <= CONFIDENCE_ROUNDING;
    }
    if (a == floor(a) && b == floor(b)) {
        return a == b;
    }
    return fabs(a - b) <= ROUNDING_SHARE * fabs(a) + ROUNDING_NEAR_ZERO;
}

static bool values_agree(const char *field, const cJSON *a, const cJSON *b)
{
    if (cJSON_IsNumber(a) && cJSON_IsNumber(b)) {
        return numbers_agree(field, a->valuedouble, b->valuedouble);
    }
    if (!cJSON_IsArray(a) || !cJSON_IsArray(b)) {
        return cJSON_Compare(a, b, true);
    }
    for (a = a->child, b = b->child; a && b; a = a->next, b = b->next) {
        if (!values_agree(field, a, b)) {
            return false;
        }
    }
    return !a && !b;
}

bool records_agree(const cJSON *recorded, const cJSON *replayed)
{
    if (!cJSON_IsObject(recorded) || !replayed) {
        return false;
    }
    for (const cJSON *field = recorded->child; field; field = field->next) {
        const cJSON *const other = cJSON_GetObjectItemCaseSensitive(replayed, field->string);
        // Another version may word a warning better.
        if (strcmp(field->string, "text") != 0 && !values_agree(field->string, field, other)) {
            return false;
        }
    }
    return true;
}

static uint64_t hash_text(uint64_t hash, const char *text)
{
    return hash_add(hash, text, strlen(text) + 1);
}

static void hash_arguments(TraceEntry *entry, const cJSON *record)
{
    const cJSON *argument = NULL;
    cJSON_ArrayForEach(argument, cJSON_GetObjectItemCaseSensitive(record, "args"))
    {
        if (cJSON_IsString(argument)) {
            entry->words = hash_text(entry->words, argument->valuestring);
        } else {
            const float number = (float)argument->valuedouble; // without its last bits
            entry->numbers = hash_add(entry->numbers, &number, sizeof number);
        }
    }
}

double trace_add(Trace *trace, Arena *arena, const cJSON *record, uint32_t line_number)
{
    const char *const type = json_text(record, "type", "");
    const char *const name = json_text(record, "to", type);
    TraceEntry entry = {.time_s = json_number(record, "time", 0),
                        .line_number = line_number,
                        .index =
                            (uint32_t)fmin(fmax(json_number(record, "index", 0), 0), UINT32_MAX),
                        .heard = strcmp(type, "event") == 0,
                        .onset_s = json_number(record, "onset", 0),
                        .bpm = json_number(record, "bpm", 0),
                        .confidence = json_number(record, "confidence", 0),
                        .words = hash_text(hash_text(1, type), name),
                        .numbers = 1};
    snprintf(entry.name, sizeof entry.name, "%s", name);
    hash_arguments(&entry, record);
    if (entry.index) {
        ARENA_APPEND(arena, trace->events, trace->event_count, entry);
    } else {
        ARENA_APPEND(arena, trace->others, trace->other_count, entry);
    }
    return entry.time_s;
}

static bool is_heard_alike(const TraceEntry *a, const TraceEntry *b)
{
    const bool same_time = numbers_agree("time", a->time_s, b->time_s) &&
                           numbers_agree("onset", a->onset_s, b->onset_s);
    const bool same_estimate = numbers_agree("bpm", a->bpm, b->bpm) &&
                               numbers_agree("confidence", a->confidence, b->confidence);
    return a->index == b->index && same_time && same_estimate;
}

bool traces_have_other_events(const Trace *recorded, const Trace *replayed)
{
    bool alike = recorded->event_count == replayed->event_count;
    for (size_t i = 0; alike && i < recorded->event_count; ++i) {
        alike = is_heard_alike(&recorded->events[i], &replayed->events[i]);
    }
    return !alike;
}

// Its counterpart may have fallen past the end.
static bool is_near_end(const TraceEntry *entry, const TraceJudge *judge)
{
    return entry->time_s > judge->end_s - MAX_CUE_SHIFT_S;
}

static Place place_of(const TraceEntry *entry, const TraceJudge *judge)
{
    return (Place){judge->recorded_source, entry->line_number, 1};
}

static bool check_order(const Trace *recorded, const Trace *replayed, size_t count,
                        const TraceJudge *judge)
{
    for (size_t i = 0; i < count; ++i) {
        const TraceEntry *const before = &recorded->events[i];
        if (before->index != replayed->events[i].index) {
            diagnostics_error(
                judge->diagnostics, place_of(before, judge),
                "the events come in another order: at %.3f s event %u was next, and now it is %u",
                before->time_s, before->index, replayed->events[i].index);
            return false;
        }
    }
    const bool is_lost = recorded->event_count > count;
    const Trace *const longer = is_lost ? recorded : replayed;
    if (longer->event_count == count || is_near_end(&longer->events[count], judge)) {
        return true;
    }
    const TraceEntry *const event = &longer->events[count];
    diagnostics_file_error(judge->diagnostics, judge->recorded_source->path,
                           "event %u, at %.3f s, is reached only in the %s", event->index,
                           event->time_s, is_lost ? "recording" : "replay");
    return false;
}

static int compare_numbers(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static const char *judge_events(const Trace *recorded, const Trace *replayed,
                                const TraceJudge *judge)
{
    const size_t count = recorded->event_count < replayed->event_count ? recorded->event_count
                                                                       : replayed->event_count;
    if (!check_order(recorded, replayed, count, judge)) {
        return NULL;
    }
    double *const shifts_s = ARENA_NEW(judge->arena, double, count + 1);
    size_t heard_count = 0;
    size_t changed_count = 0; // from heard to missed, or back
    size_t far_count = 0;
    for (size_t i = 0; i < count; ++i) {
        const TraceEntry *const before = &recorded->events[i];
        const TraceEntry *const now = &replayed->events[i];
        changed_count += before->heard != now->heard;
        if (!before->heard || !now->heard) {
            continue;
        }
        const double shift_s = fabs(now->time_s - before->time_s);
        if (shift_s > MAX_CUE_SHIFT_S) {
            diagnostics_error(judge->diagnostics, place_of(before, judge),
                              "event %u has moved from %.3f s to %.3f s, and %g s is the limit",
                              before->index, before->time_s, now->time_s, MAX_CUE_SHIFT_S);
            return NULL;
        }
        shifts_s[heard_count++] = shift_s;
        far_count += shift_s > CLOSE_S;
    }
    qsort(shifts_s, heard_count, sizeof *shifts_s, compare_numbers);
    const size_t allowed_count = (size_t)ceil((1 - CLOSE_SHARE) * (double)count - 1e-9);
    const char *const text = arena_format(
        judge->arena,
        "%zu events come in the same order, moved by %.0f ms at the median and %.0f ms at most; "
        "%zu "
        "by over %.0f ms, and %zu heard in only one of the runs (together %zu may be)",
        count, 1e3 * shifts_s[heard_count / 2], 1e3 * shifts_s[heard_count ? heard_count - 1 : 0],
        far_count, 1e3 * CLOSE_S, changed_count, allowed_count);
    if (far_count + changed_count > allowed_count) {
        diagnostics_file_error(judge->diagnostics, judge->recorded_source->path, "%s", text);
        return NULL;
    }
    return text;
}

typedef struct Mark {
    uint64_t key;
    double time_s;
} Mark;

static int compare_marks(const void *first, const void *second)
{
    const Mark *const a = first;
    const Mark *const b = second;
    if (a->key != b->key) {
        return a->key > b->key ? 1 : -1;
    }
    return compare_numbers(&a->time_s, &b->time_s);
}

// Finds any mark with the wanted key that is near enough.
static int compare_loosely(const void *wanted, const void *candidate)
{
    const Mark *const a = wanted;
    const Mark *const b = candidate;
    return a->key == b->key && fabs(a->time_s - b->time_s) <= MAX_CUE_SHIFT_S ? 0
                                                                              : compare_marks(a, b);
}

static Mark mark_of(const TraceEntry *entry, bool with_numbers)
{
    return (Mark){entry->words ^ (with_numbers ? entry->numbers : 0), entry->time_s};
}

// Counts the records of `trace`, events aside, that have no counterpart in `other`. They are not
// paired off, since a loop or a curve takes more or fewer steps at another tempo.
static size_t count_lonely(const Trace *trace, const Trace *other, bool with_numbers,
                           const TraceJudge *judge, const TraceEntry **first)
{
    Mark *const marks = ARENA_NEW(judge->arena, Mark, other->other_count);
    for (size_t i = 0; i < other->other_count; ++i) {
        marks[i] = mark_of(&other->others[i], with_numbers);
    }
    qsort(marks, other->other_count, sizeof *marks, compare_marks);
    size_t count = 0;
    for (size_t i = trace->other_count; i-- > 0;) {
        const Mark wanted = mark_of(&trace->others[i], with_numbers);
        if (!is_near_end(&trace->others[i], judge) &&
            !bsearch(&wanted, marks, other->other_count, sizeof *marks, compare_loosely)) {
            *first = &trace->others[i];
            ++count;
        }
    }
    return count;
}

static const char *judge_messages(const Trace *recorded, const Trace *replayed,
                                  const TraceJudge *judge)
{
    const TraceEntry *first = NULL;
    if (count_lonely(recorded, replayed, false, judge, &first)) {
        diagnostics_error(judge->diagnostics, place_of(first, judge),
                          "`%s` at %.3f s has no counterpart within %g s in the replay",
                          first->name, first->time_s, MAX_CUE_SHIFT_S);
        return NULL;
    }
    if (count_lonely(replayed, recorded, false, judge, &first)) {
        diagnostics_file_error(judge->diagnostics, judge->recorded_source->path,
                               "the replay's `%s` at %.3f s has no counterpart within %g s",
                               first->name, first->time_s, MAX_CUE_SHIFT_S);
        return NULL;
    }
    const char *const text =
        arena_format(judge->arena, "each of %zu messages comes again within %g s",
                     recorded->other_count, MAX_CUE_SHIFT_S);
    const size_t count = count_lonely(recorded, replayed, true, judge, &first);
    if (!count) {
        return text;
    }
    return arena_format(
        judge->arena,
        "%s; %zu have other numbers, which is not judged, since they may follow the "
        "tempo (the first is on line %u)",
        text, count, first->line_number);
}

const char *traces_judge_cues(const Trace *recorded, const Trace *replayed, const TraceJudge *judge)
{
    const char *const of_events = judge_events(recorded, replayed, judge);
    const char *const of_messages = judge_messages(recorded, replayed, judge);
    if (!of_events || !of_messages) {
        return NULL;
    }
    return arena_format(judge->arena, "  %s\n  %s\n", of_events, of_messages);
}
