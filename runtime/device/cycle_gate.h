// Lets one thread at a time run the host's cycle: the device's, or the dummy's while the device is
// silent. Thread: the main thread, but for the two callbacks.
#ifndef COLLA_RUNTIME_DEVICE_CYCLE_GATE_H
#define COLLA_RUNTIME_DEVICE_CYCLE_GATE_H

#include "runtime/device/connection.h"
#include "runtime/device/device.h"
#include "runtime/device/resampled_input.h"

// A zeroed CycleGate is closed.
typedef struct CycleGate {
    const Connection *device;
    ResampledInput *input; // stands for the block's inputs, unless NULL
    uint32_t max_input_frames;
    DeviceCycle *cycle;
    void *context;
    DeviceClock clock;
    atomic_int state;

    // Of the thread that is in the gate.
    int64_t sample;
    bool dummy_ran_last;
    float gain; // rises as the device comes back

    // The dummy's own.
    uint64_t seen_cycle_count;
    double last_tick_s;
    double silent_s;
    uint32_t owed_block_count;
} CycleGate;

// The callbacks of the device and of the dummy.
void cycle_gate_from_device(void *context, const StreamBlock *block);
void cycle_gate_from_dummy(void *context, const StreamBlock *block);

void cycle_gate_open(CycleGate *gate, DeviceCycle *cycle, void *context);
// Waits for the cycle that is running.
void cycle_gate_close(CycleGate *gate);

#endif
