// The sound device, through PortAudio. Thread: the main thread, but for the cycle callback.
#ifndef COLLA_RUNTIME_DEVICE_DEVICE_H
#define COLLA_RUNTIME_DEVICE_DEVICE_H

#include "base/diagnostics.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>

// Audio thread. `dropout` says that the device lost sound since the last cycle.
typedef void DeviceCycle(void *context, const float *const *inputs, float *const *outputs,
                         uint32_t frames, bool dropout);

typedef struct Device {
    bool initialised;
    int input; // PortAudio's numbers; negative for none
    int output;
    uint32_t most_inputs;
    uint32_t most_outputs;
    uint32_t output_count;
    void *stream;
    DeviceCycle *cycle;
    void *context;
    atomic_int gate;
    _Atomic uint64_t cycle_count;
    uint64_t seen_cycle_count;
    double seen_s;
    bool lost;
} Device;

// Starts PortAudio, without its usual chatter. `client_name` is what JACK shows, and must last.
void device_begin(Device *device, const char *client_name);

void device_list(const Device *device, FILE *stream);
bool device_jack_is_running(const Device *device);

// A name is a device's number or part of its name, or NULL for the default. These three return
// false after reporting an error.
bool device_choose(Device *device, const char *output_name, const char *input_name,
                   Diagnostics *diagnostics);
// `block_frames` is 0 to leave the choice to the device.
bool device_open(Device *device, uint32_t input_count, uint32_t output_count, double rate_hz,
                 uint32_t block_frames, Diagnostics *diagnostics);
bool device_start(Device *device, DeviceCycle *cycle, void *context, Diagnostics *diagnostics);

// `wanted_hz` if the chosen device can run at it, else the device's own rate.
double device_nearest_rate_hz(const Device *device, double wanted_hz);

// Call often. False once the device has stopped asking for sound.
bool device_is_alive(Device *device);

// Once this returns, the cycle callback is not called again.
void device_detach(Device *device);

// Never hangs. False if PortAudio had to be abandoned: the program must then end with _exit.
bool device_end(Device *device);

#endif
