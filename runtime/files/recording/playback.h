// Reads a recording back. Thread: the main thread.
#ifndef COLLA_RUNTIME_FILES_RECORDING_PLAYBACK_H
#define COLLA_RUNTIME_FILES_RECORDING_PLAYBACK_H

#include "runtime/files/recording/format.h"

#include <stdio.h>

// A zeroed Playback is closed.
typedef struct Playback {
    Arena arena;
    const char *folder;
    Settings settings;
    Origin origin;
    int64_t length_frames; // up to the last checksum whose input sound is there
    bool complete;         // it was closed, not cut off
    FILE *inputs;
    FILE *sound;
    uint8_t *packed;
    CollaAtom *atoms;
    uint32_t *swapped;
} Playback;

// Returns false after reporting an error.
bool playback_open(Playback *playback, const char *folder, Diagnostics *diagnostics);

// The next input or checksum, valid until the next call. False at the end.
bool playback_next(Playback *playback, Input *input);

// At most PROCESSOR_SPAN_FRAMES.
void playback_read_sound(Playback *playback, float *const *channels, uint32_t frames);

void playback_close(Playback *playback);

#endif
