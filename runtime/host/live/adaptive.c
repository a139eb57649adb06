#include "runtime/host/live/adaptive.h"

#include "base/os/clock.h"
#include "runtime/host/profile.h"

#include <math.h>
#include <stdio.h>

static const double PROFILE_BUDGET_S = 1;

static double read_clock(void *context)
{
    (void)context;
    return os_now_s();
}

void adaptive_prepare(Engine *engine, bool quiet, Diagnostics *diagnostics)
{
    const EngineOptions *const own = engine_options(engine);
    if (!own->switchable) {
        return;
    }
    const ProfileOptions options = {
        .start = {.rate_hz = (uint64_t)own->rate_hz, .allow_system = own->allow_system},
        .duration_s = -1,
        .sibling = engine,
        .in_detail = true};
    Diagnostics unshown = {0};
    Profile profile;
    uint32_t cheaper_count = 0;
    Front front = {0};
    if (profile_open(&profile, &options, &unshown)) {
        const Model model = profile_model(&profile, PROFILE_BUDGET_S, true);
        front = front_search(&model, SEARCH_BY_SIZE, 0, &profile.arena);
        for (Engine *each = engine; each; each = engine_spare(each)) {
            engine_set_governor(each, governor_attach(engine_graph(each), &model, &front,
                                                      (GovernorClock){read_clock, NULL}));
        }
        cheaper_count = governor_version_count(engine_governor(engine)) - 1;
    }
    if (!cheaper_count) {
        diagnostics_warning(diagnostics, (Place){0},
                            "--adaptive can do nothing: no version of this graph is cheaper");
    } else if (!quiet) {
        fprintf(stderr, "adaptive: %u cheaper versions are ready, down to %.0f%% of the cost\n",
                cheaper_count, 100 * front.versions[front.count - 1].cost);
    }
    profile_close(&profile);
}

static void obey(Processor *processor, const GovernorOrder *order)
{
    const CollaAtom atoms[QUALITY_ATOM_COUNT] = {
        [QUALITY_IS_ABRUPT] = {COLLA_INTEGER, .integer = order->abrupt},
        [QUALITY_OF_VERSION] = {COLLA_REAL, .real = round(1000 * order->quality) / 1000},
        [QUALITY_LOAD] = {COLLA_REAL, .real = round(100 * order->load) / 100}};
    processor_apply(processor, &(Input){.kind = INPUT_QUALITY,
                                        .number = order->version,
                                        .name = order->levels,
                                        .atoms = atoms,
                                        .atom_count = QUALITY_ATOM_COUNT});
}

uint32_t adaptive_steer(Processor *processor, double begin_s, uint32_t done_frames,
                        uint32_t cycle_frames)
{
    Governor *const governor = engine_governor(processor->engine);
    if (!governor) {
        return cycle_frames;
    }
    GovernorOrder order;
    if (governor_decide(governor, os_now_s() - begin_s, done_frames, cycle_frames, &order)) {
        obey(processor, &order);
    }
    return AUDIO_QUANTUM_FRAMES -
           (uint32_t)(engine_clock(processor->engine) % AUDIO_QUANTUM_FRAMES);
}
