// Compares the levels of a replay with those from another processor or version.
// Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_VERIFY_LEVELS_H
#define COLLA_RUNTIME_HOST_OFFLINE_VERIFY_LEVELS_H

#include "base/arena.h"
#include "base/diagnostics.h"

typedef struct Levels {
    float *energies; // for each span of the processor, those of its Digest
    uint32_t channel_count;
    size_t span_count;
} Levels;

typedef struct LevelJudge {
    Arena *arena;
    const char *recording_path;
    double rate_hz;
    double moved_s; // from which the follower decides otherwise; or INFINITY
    Diagnostics *diagnostics;
} LevelJudge;

// Over the spans that were replayed. Returns a line that says how they compare, or NULL after
// reporting that they differ too much.
const char *levels_judge(const Levels *recorded, const Levels *replayed, const LevelJudge *judge);

#endif
