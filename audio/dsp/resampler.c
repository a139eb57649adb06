#include "audio/dsp/resampler.h"

#include <math.h>

// Blending this many phases for each sample at the lower rate errs by less than -100 dB.
enum { BLENDED_PHASES = 384, MAX_EXACT_TABLE_FLOATS = 1 << 17 };

static double bessel_i0(double x)
{
    double total = 1;
    double term = 1;
    for (double k = 1; term > 1e-10 * total; ++k) { // NOLINT(clang-analyzer-security.Float*)
        term *= x * x / (4 * k * k);
        total += term;
    }
    return total;
}

static void fill_phase(float *row, uint32_t taps, double fraction, double cutoff, double steepness)
{
    const double half = taps / 2.0;
    double total = 0;
    for (uint32_t i = 0; i < taps; ++i) {
        const double distance = half - 1 + fraction - i;
        const double angle = M_PI * cutoff * distance;
        const double window = bessel_i0(steepness * sqrt(fmax(0, 1 - pow(distance / half, 2))));
        row[i] = (float)(window * (fabs(angle) < 1e-9 ? 1 : sin(angle) / angle));
        total += row[i];
    }
    // Each phase passes a constant unchanged, or the constant would whistle.
    for (uint32_t i = 0; i < taps; ++i) {
        row[i] = (float)(row[i] / total);
    }
}

Resampler resampler_design(Arena *arena, const Kernels *kernels, uint32_t up, uint32_t down,
                           ResamplerQuality quality)
{
    const double narrowing = fmin(1, (double)up / down);
    const uint32_t taps =
        KERNEL_DOT_STEP * (uint32_t)ceil(quality.span / narrowing / KERNEL_DOT_STEP - 1e-9);
    const bool exact = !quality.any_phase && (uint64_t)up * taps <= MAX_EXACT_TABLE_FLOATS;
    const uint32_t phases = exact ? up : (uint32_t)ceil(BLENDED_PHASES * narrowing);
    float *const table = ARENA_NEW(arena, float, (size_t)(phases + 1) * taps);
    for (uint32_t phase = 0; phase <= phases; ++phase) {
        fill_phase(table + (size_t)phase * taps, taps, (double)phase / phases,
                   quality.cutoff * narrowing, quality.steepness);
    }
    return (Resampler){kernels, up, down, taps, phases, table};
}

float resampler_between(const Resampler *resampler, const float *window, double fraction)
{
    const double place = fraction * resampler->phases;
    const uint32_t phase = place < resampler->phases ? (uint32_t)place : resampler->phases - 1;
    const float *const row = resampler->table + (size_t)phase * resampler->taps;
    const float before = resampler->kernels->dot(window, row, resampler->taps);
    const float after = resampler->kernels->dot(window, row + resampler->taps, resampler->taps);
    return before + (after - before) * (float)(place - phase);
}

void resampler_read(const Resampler *resampler, const float *end, int64_t end_index, int64_t first,
                    float *out, uint32_t count)
{
    const int64_t up = resampler->up;
    const int64_t down = resampler->down;
    const int64_t whole_step = down / up;
    const int64_t phase_step = down % up;
    const int64_t newest = first / up * down + first % up * down / up;
    int64_t phase = first % up * down % up;
    int64_t start = newest + 1 - end_index - resampler->taps;
    const bool is_exact = resampler->phases == up;
    // Outputs that are `up` apart have the same phase, and are made together.
    for (uint32_t i = 0; i < count && (i < up || !is_exact); ++i) {
        if (is_exact) {
            resampler->kernels->dots(out + i, resampler->up, end + start, resampler->down,
                                     resampler->table + phase * resampler->taps, resampler->taps,
                                     1 + (count - 1 - i) / resampler->up);
        } else {
            out[i] = resampler_between(resampler, end + start, (double)phase / (double)up);
        }
        start += whole_step;
        phase += phase_step;
        if (phase >= up) {
            phase -= up;
            ++start;
        }
    }
}
