// The spectrum of a stretch of sound as the ear weighs it. Thread: one at a time for each.
#ifndef COLLA_AUDIO_OPTIMIZE_LOUDNESS_H
#define COLLA_AUDIO_OPTIMIZE_LOUDNESS_H

#include "audio/dsp/fourier.h"
#include "base/arena.h"

typedef struct Loudness {
    const Fourier *fourier;
    float *taper;
    double *weights;
    uint32_t *bands; // for each bin; the caller fills them in
} Loudness;

Loudness loudness_make(Arena *arena, const Fourier *fourier, double rate_hz);

// Adds the power of one window of samples to `powers`, band by band.
void loudness_add(const Loudness *loudness, const float *samples, double *powers);

#endif
