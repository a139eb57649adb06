// Plays a sound on one output of a device, and records every input meanwhile.
// Thread: the main thread, but for probe_cycle.
#ifndef COLLA_RUNTIME_HOST_SOUNDCHECK_PROBE_H
#define COLLA_RUNTIME_HOST_SOUNDCHECK_PROBE_H

#include "base/arena.h"

#include <stdatomic.h>
#include <stdint.h>

typedef struct ProbeJob {
    const float *sound; // followed by silence
    uint32_t sound_frames;
    float gain;
    uint32_t output;
    uint32_t frames; // to record
} ProbeJob;

typedef struct Probe {
    uint32_t input_count, output_count;
    atomic_bool is_busy; // the audio thread owns the rest while it is
    ProbeJob job;
    float **heard;
    uint32_t done_frames;
    bool had_dropout;
} Probe;

void probe_init(Probe *probe, Arena *arena, uint32_t input_count, uint32_t output_count,
                uint32_t max_frames);

// Returns once `heard` is full; its first frame came in as the sound's first went out.
void probe_run(Probe *probe, const ProbeJob *job);

// Audio thread. A DeviceCycle.
void probe_cycle(void *context, const float *const *inputs, float *const *outputs, uint32_t frames,
                 bool dropout);

#endif
