#include "lang/interp/workload.h"

#include "lang/interp/state.h"

// 64 frames at 48 kHz.
#define CYCLE_S (1.0 / 750)

static void note_heavy(Interpreter *interp)
{
    Workload *const workload = &interp->workload;
    const Place place = workload->place;
    uint32_t i = 0;
    while (i < workload->heavy_count && (workload->heavy[i].place.source != place.source ||
                                         workload->heavy[i].place.line != place.line)) {
        ++i;
    }
    const int64_t steps = workload->work / WORK_PER_STEP;
    if (i < MAX_HEAVY_INSTANTS && steps > workload->heavy[i].steps) {
        workload->heavy[i] = (HeavyInstant){
            place, steps, transport_engine_s(&interp->transport, interp->timeline.now_s)};
        workload->heavy_count += i == workload->heavy_count;
    }
}

void workload_add(Interpreter *interp, int64_t work, Place place)
{
    Workload *const workload = &interp->workload;
    const Place blamed = workload->culprit.source ? workload->culprit : place;
    work += workload->extra;
    workload->extra = 0;
    workload->culprit.source = NULL;
    workload->total += work;
    if (workload->is_excused || transport_is_silent(&interp->transport) ||
        interp->transport.state == TRANSPORT_LOADED) {
        return;
    }
    if (interp->timeline.now_s.rounded >= workload->end_s) {
        workload->end_s = interp->timeline.now_s.rounded + CYCLE_S;
        workload->work = workload->most_work = 0;
    }
    const bool was_heavy = workload->work > HEAVY_WORK;
    workload->work += work;
    // Once a line is named, only a piece that is heavy alone names another.
    if (work > workload->most_work && blamed.source && (!was_heavy || work > HEAVY_WORK / 2)) {
        workload->most_work = work;
        workload->place = blamed;
    }
    if (workload->work > HEAVY_WORK && workload->most_work) {
        note_heavy(interp);
    }
}

const HeavyInstant *interpreter_heavy_instants(const Interpreter *interp, uint32_t *count)
{
    *count = interp->workload.heavy_count;
    return interp->workload.heavy;
}
