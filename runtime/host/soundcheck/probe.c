#include "runtime/host/soundcheck/probe.h"

#include "base/os/clock.h"
#include "runtime/engine/block.h"

#include <math.h>
#include <string.h>

void probe_init(Probe *probe, Arena *arena, uint32_t input_count, uint32_t output_count,
                uint32_t max_frames)
{
    *probe = (Probe){.input_count = input_count,
                     .output_count = output_count,
                     .heard = channels_new(arena, input_count, max_frames)};
    arena_touch(arena);
}

void probe_run(Probe *probe, const ProbeJob *job)
{
    probe->job = *job;
    probe->done_frames = 0;
    probe->had_dropout = false;
    atomic_store(&probe->is_busy, true);
    while (atomic_load(&probe->is_busy)) {
        os_sleep(0.001);
    }
}

void probe_cycle(void *context, const float *const *inputs, float *const *outputs, uint32_t frames,
                 bool dropout)
{
    Probe *const probe = context;
    for (uint32_t channel = 0; channel < probe->output_count; ++channel) {
        memset(outputs[channel], 0, frames * sizeof(float));
    }
    if (!atomic_load(&probe->is_busy)) {
        return;
    }
    const ProbeJob *const job = &probe->job;
    probe->had_dropout |= dropout;
    for (uint32_t i = 0; i < frames && probe->done_frames < job->frames; ++i) {
        const uint32_t at = probe->done_frames++;
        if (at < job->sound_frames) {
            outputs[job->output][i] = job->gain * job->sound[at];
        }
        for (uint32_t channel = 0; channel < probe->input_count; ++channel) {
            probe->heard[channel][at] = isfinite(inputs[channel][i]) ? inputs[channel][i] : 0;
        }
    }
    atomic_store(&probe->is_busy, probe->done_frames < job->frames);
}
