// A picture of a take, on the listener's grid of pitches. Its memory is bounded: a long take gets
// wider columns. Thread: one at a time, not the audio thread.
#ifndef COLLA_RUNTIME_WEB_SPECTROGRAM_H
#define COLLA_RUNTIME_WEB_SPECTROGRAM_H

#include "listener/sound/spectrum.h"

#include <stdio.h>

typedef struct Spectrogram {
    Spectrum spectrum;
    double rate_hz;
    uint8_t (*columns)[GRID_BINS]; // half decibels above -120 dB
    uint32_t frames_per_column;
    uint64_t frame_count;
    uint8_t velocities[128]; // of the MIDI keys that are down
} Spectrogram;

void spectrogram_init(Spectrogram *picture, Arena *arena, double rate_hz, double tune_hz);

// `samples` are `stride` apart, or NULL for silence. Keys that are down are drawn too.
void spectrogram_add(Spectrogram *picture, const float *samples, uint32_t stride, uint32_t frames);
void spectrogram_midi(Spectrogram *picture, uint8_t status, uint8_t key, uint8_t velocity);

// Writes the Picture of runtime/web/pages/report.js.
void spectrogram_write_json(const Spectrogram *picture, FILE *stream);

#endif
