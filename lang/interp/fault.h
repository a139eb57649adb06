// Warnings, the budget of steps, and what a fault ends.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_FAULT_H
#define COLLA_LANG_INTERP_FAULT_H

#include "lang/lang.h"
#include "lang/time/timeline.h"

// A stretch in which logical time has not moved.
typedef struct InstantWork {
    Time start_s;
    uint64_t task_serials; // when it began
    int64_t work;
} InstantWork;

enum { WARNING_COUNT_SLOTS = 1024 };

typedef struct WarningCount {
    Place place;
    const char *format;
    uint64_t count;
} WarningCount;

// What bounds the work of one instant.
typedef struct Budget {
    int64_t max_steps;
    InstantWork instant;
    uint32_t depth;
    uint32_t sequence_depth;
    uint32_t repeat_depth; // loops and calls under way that a fault must end as a whole
    uint32_t fault_count;  // since the latest wake
    uint32_t waking_idle_waits;
    uint32_t *calls_under_way;
} Budget;

// Repeats of one warning are shown at 10, 100, 1000... times.
void interp_warn(Interpreter *interp, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// Bracket each piece of work that starts from outside or from a wait.
void work_begin(Interpreter *interp);
void work_finish(Interpreter *interp, Place place);
int64_t work_spent(const Interpreter *interp);

// After a fault: blames the action at `place` and returns true, unless one further out is to blame.
bool interp_recover(Interpreter *interp, Place place);

#endif
