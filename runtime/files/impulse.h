// Reads a room's impulse response, and fits it to a run. Thread: the main thread.
#ifndef COLLA_RUNTIME_FILES_IMPULSE_H
#define COLLA_RUNTIME_FILES_IMPULSE_H

#include "base/arena.h"
#include "base/diagnostics.h"

#include <stdbool.h>

typedef struct Impulse {
    float **channels;
    uint32_t channel_count;
    size_t frames;
} Impulse;

typedef struct ImpulseOptions {
    double rate_hz;            // another is converted, keeping the response's gain
    uint32_t output_count;     // the file has that many channels, or one
    uint32_t min_delay_frames; // a response that starts sooner is delayed to there
} ImpulseOptions;

// Returns false after reporting an error.
bool impulse_read(Impulse *impulse, Arena *arena, const char *path, const ImpulseOptions *options,
                  Diagnostics *diagnostics);

#endif
