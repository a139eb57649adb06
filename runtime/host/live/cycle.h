// All that the audio thread of a live run does, once for each block of the device.
#ifndef COLLA_RUNTIME_HOST_LIVE_CYCLE_H
#define COLLA_RUNTIME_HOST_LIVE_CYCLE_H

#include "runtime/host/live/resume.h"
#include "runtime/host/live/take_feed.h"
#include "runtime/realtime/input_queue.h"
#include "runtime/realtime/reloader.h"
#include "runtime/realtime/seeker.h"
#include "runtime/web/monitor_state.h"

typedef struct Cycle {
    Processor *processor;
    uint32_t input_count;
    uint32_t output_count;
    InputQueue *inputs;
    Meter *meter;
    Seeker *seeker;
    // These may be NULL.
    TakeFeed *feed; // which then stands for the device's inputs
    Reloader *reloader;
    MonitorState *monitor;
    Resume *resume;
} Cycle;

// Audio thread. A DeviceCycle, whose context is a Cycle.
void cycle_run(void *context, const float *const *inputs, float *const *outputs, uint32_t frames,
               bool dropout);

#endif
