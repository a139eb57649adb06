// Keeps a graph within its deadlines, by choosing among versions that were prepared in advance.
// It only advises: the host passes each order to audio_switch, and records it for replay.
// Each function names its thread.
#ifndef COLLA_AUDIO_GOVERNOR_H
#define COLLA_AUDIO_GOVERNOR_H

#include "audio/optimize.h"

enum { GOVERNOR_MAX_VERSIONS = 6 };

typedef struct GovernorClock {
    double (*now_s)(void *context);
    void *context;
} GovernorClock;

typedef struct GovernorOrder {
    uint32_t version; // 0 is the original
    const char *levels;
    bool abrupt;
    double quality;
    double load; // that was foreseen without the switch, as a share of the period
} GovernorOrder;

typedef struct Governor Governor;

// Loading thread. `graph` is switchable, and has the nodes of the graph that `model` was measured
// on. The governor is freed with it.
Governor *governor_attach(AudioGraph *graph, const Model *model, const Front *front,
                          GovernorClock clock);
uint32_t governor_version_count(const Governor *governor);

// Audio thread, in constant time. Call it before each quantum of a cycle of the device, and once
// more when `done_frames` has reached `cycle_frames`. `elapsed_s` counts from the cycle's start.
// Returns true if the host is to switch now.
bool governor_decide(Governor *self, double elapsed_s, uint32_t done_frames, uint32_t cycle_frames,
                     GovernorOrder *order);

#endif
