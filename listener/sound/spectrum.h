// Turns samples into frames: a band-limited signal near 15 kHz, and two spectra of it on a grid of
// pitches. Thread: spectrum_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_SPECTRUM_H
#define COLLA_LISTENER_SOUND_SPECTRUM_H

#include "base/arena.h"
#include "base/random.h"

#include <fftw3.h>
#include <stdbool.h>
#include <stdint.h>

#define FRAME_S 0.008

// Three bins to a semitone, from A0 to about 6 kHz.
enum { GRID_LOWEST_KEY = 21, GRID_PER_SEMITONE = 3, GRID_BINS = 282 };

// A window that rises slowly and falls quickly resolves pitch with little delay.
typedef struct Window {
    uint32_t length;
    uint32_t transform_size;
    float *shape;
    float *input;
    fftwf_complex *output;
    fftwf_plan plan;
    float *magnitudes;          // of the transform, where a sine of amplitude 1 gives 1
    float edges[GRID_BINS + 1]; // of the grid's bins, in bins of the transform
    float grid[GRID_BINS];
} Window;

typedef struct Spectrum {
    double rate_hz; // after decimation
    uint32_t decimation;
    uint32_t hop;        // samples of a frame, after decimation
    uint32_t hop_frames; // and before it
    float *taps;
    uint32_t tap_count;
    float *input; // the filter's memory, then the frame being filled
    uint32_t input_count;
    float *signal; // as long as the long window, the newest sample last
    Random dither;
    Window fine;  // long
    Window quick; // short
} Spectrum;

static inline float bin_power(const float *bin)
{
    return bin[0] * bin[0] + bin[1] * bin[1];
}

// `spectrum` must last as long as the arena, as must all that the front end initialises.
void spectrum_init(Spectrum *spectrum, Arena *arena, double rate_hz, double tune_hz);

// Whatever plan is put in this place will be destroyed with the arena.
void spectrum_own_plan(Arena *arena, fftwf_plan *plan);

// Moves the grid so that A4 lies at `tune_hz`.
void spectrum_tune(Spectrum *spectrum, double tune_hz);

// Takes samples up to the end of a frame; true if they complete it, and the spectra are new.
bool spectrum_add(Spectrum *spectrum, const float *samples, uint32_t frames);

// A frame of signal, from `samples` that begin with the `tap_count` before the frame.
void spectrum_decimate(const Spectrum *spectrum, const float *samples, float *signal);

// Takes a frame that is already decimated.
void spectrum_add_signal(Spectrum *spectrum, const float *signal);

// Takes over the signal that `other` had before its last frame.
void spectrum_join(Spectrum *spectrum, const Spectrum *other);

// Forgets the signal, between two frames.
void spectrum_clear(Spectrum *spectrum);

// The last `count` samples, up to the length of the long window.
const float *spectrum_latest_signal(const Spectrum *spectrum, uint32_t count);

#endif
