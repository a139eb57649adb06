// Where the run's samples stand against the frames of a sound server, so that MIDI on the same
// server keeps its times to the sample. Thread: the audio thread writes, and any may read.
#ifndef COLLA_RUNTIME_DEVICE_DEVICE_CLOCK_H
#define COLLA_RUNTIME_DEVICE_DEVICE_CLOCK_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct DeviceClock {
    _Atomic int64_t sample; // with which the latest cycle began
    _Atomic uint32_t period_frames;
    _Atomic uint32_t sample_less_frame; // frames wrap round, and so does this
    atomic_bool is_on_server;           // else the one before means nothing
} DeviceClock;

static inline int64_t device_clock_sample(const DeviceClock *clock, uint32_t server_frame)
{
    const int64_t near = atomic_load(&clock->sample);
    return near + (int32_t)(server_frame + atomic_load(&clock->sample_less_frame) - (uint32_t)near);
}

static inline uint32_t device_clock_frame(const DeviceClock *clock, int64_t sample)
{
    return (uint32_t)sample - atomic_load(&clock->sample_less_frame);
}

#endif
