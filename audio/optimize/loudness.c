#include "audio/optimize/loudness.h"

#include "audio/kit/stream.h"
#include "audio/optimize.h"

#include <math.h>

// The A curve of IEC 61672, as a factor of power.
static double a_weight(double hz)
{
    const double square = hz * hz;
    const double high = 12194.0 * 12194.0;
    return pow(high * square * square / ((square + 20.6 * 20.6) * (square + high)), 2) /
           ((square + 107.7 * 107.7) * (square + 737.9 * 737.9));
}

static Loudness make(Arena *arena, const Fourier *fourier, double rate_hz)
{
    const uint32_t size = fourier->size;
    const Loudness self = {fourier, ARENA_NEW(arena, float, size),
                           ARENA_NEW(arena, double, size / 2),
                           ARENA_NEW(arena, uint32_t, size / 2)};
    for (uint32_t i = 0; i < size; ++i) {
        self.taper[i] = (float)taper_at(TAPER_BLACKMAN, i, size);
    }
    for (uint32_t bin = 0; bin < size / 2; ++bin) {
        self.weights[bin] = a_weight(rate_hz * bin / size);
    }
    return self;
}

uint32_t pitch_band_of(uint32_t bin)
{
    return (uint32_t)(BANDS_PER_OCTAVE * log2(bin));
}

Loudness loudness_by_pitch(Arena *arena, const Fourier *fourier, double rate_hz)
{
    const Loudness self = make(arena, fourier, rate_hz);
    for (uint32_t bin = 1; bin < fourier->size / 2; ++bin) {
        self.bands[bin] = pitch_band_of(bin);
    }
    return self;
}

// A resampler has begun to cut at nine tenths of its Nyquist frequency.
uint32_t model_band_of(uint32_t bin, uint32_t window_frames)
{
    const double share = (double)bin / window_frames / 0.9;
    if (share < 0.125) {
        return 0;
    }
    return share < 0.25 ? 1 : 2;
}

Loudness loudness_by_level(Arena *arena, const Fourier *fourier, double rate_hz)
{
    const Loudness self = make(arena, fourier, rate_hz);
    for (uint32_t bin = 1; bin < fourier->size / 2; ++bin) {
        self.bands[bin] = model_band_of(bin, fourier->size);
    }
    return self;
}

void loudness_add(const Loudness *loudness, const float *samples, double *powers)
{
    const Fourier *const fourier = loudness->fourier;
    for (uint32_t i = 0; i < fourier->size; ++i) {
        fourier->samples[i] = samples[i] * loudness->taper[i];
    }
    fourier_forward(fourier);
    for (uint32_t bin = 1; bin < fourier->size / 2; ++bin) {
        powers[loudness->bands[bin]] += loudness_of_bin(loudness, bin, fourier->bins[bin]);
    }
}

struct Distance {
    Arena arena;
    Fourier *fourier;
    Loudness loudness;
    double error_power, original_power;
};

Distance *distance_new(double rate_hz)
{
    Arena arena = {0};
    Distance *const self = ARENA_NEW(&arena, Distance, 1);
    self->fourier = fourier_new(DISTANCE_WINDOW_FRAMES);
    self->loudness = loudness_by_pitch(&arena, self->fourier, rate_hz);
    self->arena = arena;
    return self;
}

void distance_add(Distance *distance, const float *original, const float *version, uint32_t frames)
{
    for (uint32_t at = 0; at + DISTANCE_WINDOW_FRAMES <= frames; at += DISTANCE_WINDOW_FRAMES / 4) {
        double powers[2][PITCH_BANDS] = {{0}};
        loudness_add(&distance->loudness, original + at, powers[0]);
        loudness_add(&distance->loudness, version + at, powers[1]);
        for (uint32_t band = 0; band < PITCH_BANDS; ++band) {
            distance->error_power += pow(sqrt(powers[0][band]) - sqrt(powers[1][band]), 2);
            distance->original_power += powers[0][band];
        }
    }
}

double distance_value(const Distance *distance)
{
    return distance->original_power > 0 ? sqrt(distance->error_power / distance->original_power)
                                        : NAN;
}

void distance_free(Distance *distance)
{
    Arena arena = distance->arena;
    fourier_free(distance->fourier);
    arena_free(&arena);
}
