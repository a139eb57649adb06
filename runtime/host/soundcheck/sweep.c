#include "runtime/host/soundcheck/sweep.h"

#include <math.h>
#include <string.h>

static const double LENGTH_S = 0.4;
static const double EDGE_S = 0.02;
// The longest round trip that is looked for, and the reverberation that is counted after it.
static const double MAX_DELAY_S = 0.4;
static const double TAIL_S = 0.3;
static const double LOWEST_HZ = 150;
static const double HIGHEST_HZ = 6000;
// A wall's reflection may be louder than a loudspeaker that faces away.
static const float FIRST_ARRIVAL_SHARE = 0.4F;

// Every octave gets the same energy, as in music.
static void fill(Sweep *sweep)
{
    const double growth = log(fmin(HIGHEST_HZ, 0.4 * sweep->rate_hz) / LOWEST_HZ) / LENGTH_S;
    for (uint32_t i = 0; i < sweep->sound_frames; ++i) {
        const double time_s = i / sweep->rate_hz;
        const double edge = sin(M_PI / 2 * fmin(fmin(time_s, LENGTH_S - time_s) / EDGE_S, 1));
        sweep->sound[i] =
            (float)(edge * edge * sin(2 * M_PI * LOWEST_HZ * expm1(growth * time_s) / growth));
    }
}

static void transform(const Sweep *sweep, const float *sound, uint32_t frames)
{
    memset(sweep->fourier->samples, 0, sweep->fourier->size * sizeof(float));
    memcpy(sweep->fourier->samples, sound, frames * sizeof(float));
    fourier_forward(sweep->fourier);
}

void sweep_init(Sweep *sweep, Arena *arena, double rate_hz)
{
    *sweep = (Sweep){.rate_hz = rate_hz,
                     .sound_frames = (uint32_t)(LENGTH_S * rate_hz),
                     .heard_frames = (uint32_t)((LENGTH_S + MAX_DELAY_S + TAIL_S) * rate_hz)};
    uint32_t size = 1;
    while (size < sweep->sound_frames + sweep->heard_frames) {
        size *= 2;
    }
    sweep->fourier = fourier_new(size);
    arena_on_free(arena, fourier_free, sweep->fourier);
    sweep->sound = ARENA_NEW(arena, float, sweep->sound_frames);
    sweep->spectrum = ARENA_NEW(arena, float complex, size / 2 + 1);
    fill(sweep);
    transform(sweep, sweep->sound, sweep->sound_frames);
    memcpy(sweep->spectrum, sweep->fourier->bins, (size / 2 + 1) * sizeof *sweep->spectrum);
}

// Only the sweep's phase is undone, which packs it into a click and keeps its energy.
static const float *compress(const Sweep *sweep, const float *heard)
{
    const Fourier *const fourier = sweep->fourier;
    transform(sweep, heard, sweep->heard_frames);
    for (uint32_t bin = 0; bin <= fourier->size / 2; ++bin) {
        const double hz = bin * sweep->rate_hz / fourier->size;
        const float size = cabsf(sweep->spectrum[bin]) * (float)fourier->size;
        const bool is_swept = hz >= LOWEST_HZ && hz <= HIGHEST_HZ && size > 0;
        fourier->bins[bin] *= is_swept ? conjf(sweep->spectrum[bin]) / size : 0;
    }
    fourier_backward(fourier);
    return fourier->samples;
}

static double energy(const float *sound, uint32_t first, uint32_t end)
{
    double sum = 0;
    for (uint32_t i = first; i < end; ++i) {
        sum += (double)sound[i] * sound[i];
    }
    return sum;
}

// The quietest stretch holds neither the echo nor a cough.
static double noise_power(const float *response, uint32_t frames)
{
    enum { STRETCH_COUNT = 8 };
    const uint32_t stretch = frames / STRETCH_COUNT;
    double least = INFINITY;
    for (uint32_t i = 0; i < STRETCH_COUNT; ++i) {
        least = fmin(least, energy(response, i * stretch, (i + 1) * stretch) / stretch);
    }
    return fmax(least, 1e-20);
}

Echo sweep_analyse(const Sweep *sweep, const float *heard, float gain)
{
    const float *const response = compress(sweep, heard);
    const uint32_t frames = sweep->heard_frames - sweep->sound_frames;
    float peak = 0;
    for (uint32_t i = 0; i < MAX_DELAY_S * sweep->rate_hz; ++i) {
        peak = fmaxf(peak, fabsf(response[i]));
    }
    uint32_t arrival = 0;
    while (fabsf(response[arrival]) < FIRST_ARRIVAL_SHARE * peak ||
           (fabsf(response[arrival + 1]) > fabsf(response[arrival]) && arrival + 1 < frames)) {
        ++arrival;
    }
    const double noise = noise_power(response, frames);
    const uint32_t lead = (uint32_t)(EDGE_S * sweep->rate_hz);
    const uint32_t first = arrival > lead ? arrival - lead : 0;
    const uint32_t end = (uint32_t)fmin(arrival + TAIL_S * sweep->rate_hz, frames);
    const double arrived = fmax(energy(response, first, end) - noise * (end - first), 1e-30);
    const double played = gain * gain * energy(sweep->sound, 0, sweep->sound_frames);
    return (Echo){.clarity_db = 10 * log10(fmax((double)peak * peak, 1e-30) / noise),
                  .delay_s = arrival / sweep->rate_hz,
                  .gain_db = 10 * log10(arrived / played)};
}
