// The spectrum of a stretch of sound as the ear weighs it. Thread: one at a time for each.
#ifndef COLLA_AUDIO_OPTIMIZE_LOUDNESS_H
#define COLLA_AUDIO_OPTIMIZE_LOUDNESS_H

#include "audio/dsp/fourier.h"
#include "base/arena.h"

#include <math.h>

enum { BANDS_PER_OCTAVE = 12, PITCH_BANDS = 12 * BANDS_PER_OCTAVE };

typedef struct Loudness {
    const Fourier *fourier;
    float *taper;
    double *weights;
    uint32_t *bands; // for each bin
} Loudness;

// In PITCH_BANDS of constant Q, or in the MODEL_BANDS.
Loudness loudness_by_pitch(Arena *arena, const Fourier *fourier, double rate_hz);
Loudness loudness_by_level(Arena *arena, const Fourier *fourier, double rate_hz);
uint32_t pitch_band_of(uint32_t bin);
uint32_t model_band_of(uint32_t bin, uint32_t window_frames);

// Adds the power of one window of samples to `powers`, band by band. Its spectrum stays in the
// bins of the Fourier.
void loudness_add(const Loudness *loudness, const float *samples, double *powers);

// The power of `value`, weighted as that bin is.
static inline double loudness_of_bin(const Loudness *loudness, uint32_t bin, float complex value)
{
    const double power =
        (double)crealf(value) * crealf(value) + (double)cimagf(value) * cimagf(value);
    return isfinite(power) ? loudness->weights[bin] * power : 0;
}

#endif
