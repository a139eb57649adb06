// The host that runs in real time on a sound device. Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_LIVE_LIVE_H
#define COLLA_RUNTIME_HOST_LIVE_LIVE_H

#include "runtime/host/run.h"

// Texts are NULL and numbers 0 unless they were given.
typedef struct LiveOptions {
    const char *device;
    const char *input_device;
    const char *client_name;
    uint64_t input_count; // or NOT_GIVEN
    uint64_t output_count;
    const char *midi_in;
    const char *midi_out;
    uint64_t midi_channel;
    uint64_t osc_in_port;
    const char *bind_address;
    uint64_t monitor_port;
    CollaFollow follow; // when there is no take
    double latency_ms;
    bool ends_with_score; // as a render does
    bool mute_take;
    bool resume;
    bool watch;
    bool adaptive;
} LiveOptions;

// Follows the run's take, if it has one, or else the device's input or MIDI. Returns false after
// reporting an error. If a sound library hangs as it is closed, this ends the program, once the
// files are whole.
bool live_run(const RunOptions *run_options, const LiveOptions *options);

#endif
