// Polyphase interpolation with a Kaiser-windowed sinc. A Resampler is only a table: the caller
// keeps the past input, so one table serves any number of streams.
// Thread: designed on the loading thread, then read by any.
#ifndef COLLA_AUDIO_DSP_RESAMPLER_H
#define COLLA_AUDIO_DSP_RESAMPLER_H

#include "audio/dsp/kernels.h"
#include "base/arena.h"

typedef struct ResamplerQuality {
    uint32_t span;    // of the filter, in samples at the lower rate
    double cutoff;    // where it is 6 dB down, as a share of the lower Nyquist frequency
    double steepness; // Kaiser's beta
    bool any_phase;   // it will be read at places that the ratio does not give
} ResamplerQuality;

// Flat to 0.43 of the lower rate, and 100 dB down from half of it.
#define RESAMPLER_FINE ((ResamplerQuality){.span = 96, .cutoff = 0.93, .steepness = 10.2})

typedef struct Resampler {
    const Kernels *kernels;
    uint32_t up, down; // it makes `up` samples of every `down`
    uint32_t taps;     // it delays by half as many input samples
    uint32_t phases;
    const float *table; // phases + 1 rows of taps, for the oldest sample first
} Resampler;

Resampler resampler_design(Arena *arena, const Kernels *kernels, uint32_t up, uint32_t down,
                           ResamplerQuality quality);

// The signal at `fraction` of a sample past window[taps / 2 - 1].
float resampler_between(const Resampler *resampler, const float *window, double fraction);

// Writes output samples number `first` and on. `end` points one past the newest input sample, and
// `end_index` is the number that the sample there would have.
void resampler_read(const Resampler *resampler, const float *end, int64_t end_index, int64_t first,
                    float *out, uint32_t count);

#endif
