#include "lang/interp/fault.h"

#include "lang/interp/state.h"

#include <inttypes.h>
#include <stdio.h>

enum { WARNING_BYTES = 512, PROBES = 8, LENIENT_FAULTS = 8 };

static uint64_t count_warning(Interpreter *interp, Place place, const char *format)
{
    const uint32_t home = place.line * 31 + place.column * 7;
    WarningCount *slot = NULL;
    for (uint32_t i = 0; i < PROBES; ++i) {
        slot = &interp->warning_counts[(home + i) % WARNING_COUNT_SLOTS];
        // The text of a macro is one place, however often it is expanded.
        const bool same_file =
            slot->place.source == place.source ||
            (slot->place.source && place.source && slot->place.source->path == place.source->path);
        if (slot->format == format && same_file && slot->place.line == place.line &&
            slot->place.column == place.column) {
            return ++slot->count;
        }
        if (!slot->format) {
            break;
        }
    }
    *slot = (WarningCount){place, format, 1};
    return 1;
}

// Values that a fault left undefined are not worth a warning of their own.
void interp_warn(Interpreter *interp, Place place, const char *format, ...)
{
    if (interp->heap.fault) {
        return;
    }
    // A command from outside has no place, and each deserves its answer.
    const uint64_t count = place.source ? count_warning(interp, place, format) : 1;
    uint64_t leading = count;
    while (leading % 10 == 0) {
        leading /= 10;
    }
    if (leading != 1) {
        return;
    }
    char text[WARNING_BYTES + 32];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, WARNING_BYTES, format, arguments);
    va_end(arguments);
    if (length >= WARNING_BYTES) {
        for (length = WARNING_BYTES - 2; ((unsigned char)text[length] & 0xC0U) == 0x80; --length) {
        }
        text[length] = '\0';
    }
    if (count > 1) {
        snprintf(text + length, sizeof text - (size_t)length, " (%" PRIu64 " times so far)", count);
    }
    interp->host.warning(interp->host.context, place, text);
}

void work_begin(Interpreter *interp)
{
    interp->heap.work_left = interp->budget.max_steps * WORK_PER_STEP;
    interp->heap.fresh_bytes = 0;
    interp->budget.fault_count = 0;
    interp->budget.waking_idle_waits = 0;
    interp->audio.late_s = 0;
}

int64_t work_spent(const Interpreter *interp)
{
    return (interp->budget.max_steps + 1) * WORK_PER_STEP - interp->heap.work_left;
}

void work_finish(Interpreter *interp, Place place)
{
    workload_add(interp, work_spent(interp), place);
    if (interp->heap.fault) {
        interp_recover(interp, place);
    }
    heap_tidy(&interp->heap);
}

bool interp_recover(Interpreter *interp, Place place)
{
    // Blame moves outwards if faults keep coming, so that the work between two waits is bounded.
    if (interp->budget.repeat_depth ||
        (interp->budget.fault_count >= LENIENT_FAULTS && interp->budget.sequence_depth > 1)) {
        return false;
    }
    const Fault fault = interp->heap.fault;
    interp->heap.fault = FAULT_NONE;
    interp->heap.fresh_bytes = 0;
    const int64_t share = ++interp->budget.fault_count < LENIENT_FAULTS ? 10 : 1000;
    if (fault == FAULT_STEPS) {
        interp->heap.work_left = (interp->budget.max_steps / share + 10) * WORK_PER_STEP;
        interp_warn(interp, place,
                    "this action is stopped: it passed the limit of %" PRId64
                    " steps in one instant; is it an endless loop?",
                    interp->budget.max_steps);
    } else if (fault == FAULT_MEMORY) {
        interp_warn(interp, place,
                    "this action is stopped: the memory pool is full (its limit is %zu MiB)",
                    interp->heap.pool.size_bytes >> 20U);
    } else if (fault == FAULT_DEPTH) {
        interp_warn(interp, place,
                    "this action is stopped: its calls are nested deeper than the limit; is it an "
                    "endless recursion?");
    } else if (fault == FAULT_NESTING) {
        interp_warn(interp, place,
                    "this action is stopped: a value contains itself, or is nested deeper than the "
                    "limit of %d",
                    MAX_VALUE_DEPTH);
    }
    return true;
}
