// Counts the work that falls into one short cycle, and notes the actions that would not fit. It
// changes nothing in a run. Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_WORKLOAD_H
#define COLLA_LANG_INTERP_WORKLOAD_H

#include "lang/lang.h"
#include "lang/values/heap.h"

enum { MAX_HEAVY_INSTANTS = 16, HEAVY_WORK = HEAVY_INSTANT_STEPS * WORK_PER_STEP };
// What it costs a live host to pass a message on.
enum { MESSAGE_WORK = 10 * WORK_PER_STEP };

typedef struct Workload {
    int64_t total;
    int64_t extra;   // beside the steps, in the piece of work that is under way
    bool is_excused; // a live run does this before its first cycle, or on another thread

    // Of the present cycle.
    double end_s;
    int64_t work;
    int64_t most_work; // of one piece, at `place`
    Place place;

    HeavyInstant heavy[MAX_HEAVY_INSTANTS];
    uint32_t heavy_count;
    Place culprit; // in the piece that is under way: the innermost action that is heavy alone
} Workload;

// After an action that took `work`.
static inline void workload_note_action(Workload *workload, int64_t work, const Place *place)
{
    if (work > HEAVY_WORK / 2 && !workload->culprit.source) {
        workload->culprit = *place;
    }
}

// As a piece of work ends.
void workload_add(Interpreter *interp, int64_t work, Place place);

#endif
