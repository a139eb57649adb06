// The sound device of a live run. Its cycles never stop: while the card or the server is away, the
// dummy gives them, with silence for input, and a thread looks for the device by its name.
// Thread: the main thread, but for the cycle callback.
#ifndef COLLA_RUNTIME_DEVICE_DEVICE_H
#define COLLA_RUNTIME_DEVICE_DEVICE_H

#include "base/diagnostics.h"
#include "runtime/device/device_clock.h"
#include "runtime/device/news.h"

#include <stdio.h>

// Audio thread: one thread at a time, but not always the same. `dropout` says that sound or time
// was lost since the last cycle.
typedef void DeviceCycle(void *context, const float *const *inputs, float *const *outputs,
                         uint32_t frames, bool dropout);

// Texts are NULL unless they were given, and must last.
typedef struct DeviceNames {
    const char *output; // a number, part of a name, or "none"
    const char *input;
    const char *client; // what JACK shows
} DeviceNames;

typedef struct DeviceFormat {
    uint32_t input_count;
    uint32_t output_count;
    double rate_hz;
    uint32_t block_frames; // 0 leaves it to the device
} DeviceFormat;

typedef struct Device Device;

Device *device_new(const DeviceNames *names, DeviceNews news);

// These three return false after reporting an error.
bool device_choose(Device *device, Diagnostics *diagnostics);
bool device_open(Device *device, const DeviceFormat *format, Diagnostics *diagnostics);
bool device_start(Device *device, DeviceCycle *cycle, void *context, Diagnostics *diagnostics);

// Of the chosen devices.
uint32_t device_input_count(const Device *device);
uint32_t device_output_count(const Device *device);
// `wanted_hz` if the output can run at it, else the rate that it would take.
double device_nearest_rate_hz(const Device *device, double wanted_hz);

// As it was when it started.
typedef struct DeviceFacts {
    const char *inputs; // what they are connected to; empty if there are none
    const char *outputs;
    double rate_hz;
    double input_rate_hz; // 0 unless the input is resampled
    uint32_t period_frames;
    double input_latency_s;
    double output_latency_s;
    bool is_server;
    bool has_priority;
} DeviceFacts;

const DeviceFacts *device_facts(const Device *device);
void device_print_facts(const Device *device, FILE *stream);
// If it is not the one that was asked for.
void device_warn_of_period(const Device *device, Diagnostics *diagnostics);

// What to do if there is none.
static inline const char *device_priority_cure(const DeviceFacts *facts)
{
    return facts->is_server ? "let the sound server run in real time"
                            : "raise `ulimit -r`, as the group audio may";
}

const DeviceClock *device_clock(const Device *device);

// Once this returns, the cycle callback is not called again, and no more news is told.
void device_detach(Device *device);

// Never hangs. False if a library had to be abandoned: the program must then end with _exit.
bool device_free(Device *device);

#endif
