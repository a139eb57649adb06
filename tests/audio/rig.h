// Builds and drives a graph without the language. Nodes and patches are written in a shorthand:
//     rig_node(rig, "tone osc");                   name, kind, then arguments such as 2 or size=64
//     rig_patch(rig, "$$x = tone 440; = out $$x"); outputs, then the node, then inputs
#ifndef COLLA_TESTS_AUDIO_RIG_H
#define COLLA_TESTS_AUDIO_RIG_H

#include "audio/audio.h"
#include "base/os/clock.h"
#include "base/random.h"

enum { RIG_RATE_HZ = 48000, RIG_TEXT_BYTES = 8192, RIG_MAX_REPORTS = 4096, RIG_BUCKETS = 1 << 15 };

typedef struct RigReport {
    int64_t frame;
    uint32_t control;
    double value;
} RigReport;

typedef struct RigName RigName;

typedef struct Rig {
    Arena arena;
    Files files;
    Wiring wiring;
    NodeDefinition *nodes;
    Patch *patches;
    WiredName *signals, *controls;
    RigName *names[RIG_BUCKETS];
    AudioOptions options;
    AudioGraph *graph;
    int64_t now;
    const float *input; // on every channel, from frame 0; NULL for silence
    uint32_t output_channel;
    char messages[RIG_TEXT_BYTES]; // errors at load, then warnings
    RigReport reports[RIG_MAX_REPORTS];
    uint32_t report_count, warning_count;
} Rig;

// Comes with the nodes `in` and `out`, on channel 0.
Rig *rig_new(void);
void rig_free(Rig *rig);

uint32_t rig_node(Rig *rig, const char *format, ...) __attribute__((format(printf, 2, 3)));
uint32_t rig_faust(Rig *rig, const char *name, bool has_input, const char *code);
uint32_t rig_patch(Rig *rig, const char *equations);
// Adds to the latest patch.
void rig_wire(Rig *rig, const char *format, ...) __attribute__((format(printf, 2, 3)));

bool rig_try_load(Rig *rig);
// Loads, failing the test on an error, and applies patch 0.
void rig_start(Rig *rig);

// Assigns a `$` or a `$$` variable.
void rig_set(Rig *rig, const char *name, double value);
uint32_t rig_index(Rig *rig, const char *name);

// Runs in calls of at most `cut_frames`. `out` may be NULL.
void rig_run_cut(Rig *rig, float *out, uint32_t frames, uint32_t cut_frames);
void rig_run(Rig *rig, float *out, uint32_t frames);

// The largest second difference, which a click makes far larger than any low tone does.
double roughness(const float *samples, uint32_t count);

static inline uint32_t pick(Random *random, uint32_t count)
{
    return (uint32_t)(random_bits(random) % count);
}

#endif
