// What a soundcheck has found, and what to change. Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_SOUNDCHECK_VERDICT_H
#define COLLA_RUNTIME_HOST_SOUNDCHECK_VERDICT_H

#include "runtime/device/device.h"
#include "runtime/host/soundcheck/sweep.h"

// Levels are in dB below full scale, over tenths of a second.
typedef struct InputLevels {
    double peak_db;
    double loudest_db;
    double quietest_db;
} InputLevels;

typedef struct Speaker {
    bool is_heard;
    Echo echo;
} Speaker;

typedef struct Findings {
    const DeviceFacts *device;
    const InputLevels *inputs;
    uint32_t input_count;
    uint32_t followed;
    const Speaker *speakers;
    uint32_t speaker_count;
    uint32_t dropout_count;
} Findings;

// Returns true if there is nothing to change.
bool verdict_print(const Findings *findings, FILE *stream);

#endif
