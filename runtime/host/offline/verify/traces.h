// Compares the trace of a replay with one from another processor or version. Thread: any but the
// audio thread.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_VERIFY_TRACES_H
#define COLLA_RUNTIME_HOST_OFFLINE_VERIFY_TRACES_H

#include "runtime/files/json.h"

#define ROUNDING_TOLERANCE "with times within 1 ms and other numbers within 0.1%"

// Once the follower has decided otherwise, no cue may move further than this.
static const double MAX_CUE_SHIFT_S = 1;

// Whether two records are the same within ROUNDING_TOLERANCE. Either may be NULL, and then not.
bool records_agree(const cJSON *recorded, const cJSON *replayed);

// A record, as far as it is compared when the follower has decided otherwise.
typedef struct TraceEntry {
    double time_s;
    uint32_t line_number;
    uint32_t index; // of an event
    bool heard;
    double onset_s, bpm, confidence;
    uint64_t words;   // a hash of its type, receiver and texts
    uint64_t numbers; // and of its other arguments
    char name[32];    // its receiver, or else its type
} TraceEntry;

// A zeroed Trace is empty.
typedef struct Trace {
    TraceEntry *events, *others;
    size_t event_count, other_count;
} Trace;

// Returns the record's time.
double trace_add(Trace *trace, Arena *arena, const cJSON *record, uint32_t line_number);

// Whether the follower heard anything differently, beyond rounding.
bool traces_have_other_events(const Trace *recorded, const Trace *replayed);

typedef struct TraceJudge {
    Arena *arena;
    const Source *recorded_source;
    double end_s; // of what was compared
    Diagnostics *diagnostics;
} TraceJudge;

// Checks the order and the times of the cues. Returns lines that say how they differ, or NULL after
// reporting that they differ too much.
const char *traces_judge_cues(const Trace *recorded, const Trace *replayed,
                              const TraceJudge *judge);

#endif
