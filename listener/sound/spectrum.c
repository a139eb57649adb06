#include "listener/sound/spectrum.h"

#include "listener/clamp.h"

#include <math.h>
#include <string.h>

static const double MIN_RATE_HZ = 14700;
static const double HIGHEST_HZ = 7000;
// Far below any real signal; it keeps logarithms finite and arithmetic clear of denormals.
static const double DITHER = 1e-9;
enum { TAPS_PER_PHASE = 24, TAP_LANES = 8 };

// Half of the lanes, at any alignment. The compiler does not find this by itself.
typedef float Lanes
    __attribute__((vector_size(TAP_LANES / 2 * sizeof(float)), aligned(4), may_alias));

static void release_plan(void *place)
{
    fftwf_plan plan = *(fftwf_plan *)place;
    if (plan) {
        fftwf_destroy_plan(plan);
    }
}

void spectrum_own_plan(Arena *arena, fftwf_plan *plan)
{
    arena_on_free(arena, release_plan, plan);
}

static void init_window(Window *window, Arena *arena, double rate_hz, double rise_s, double fall_s)
{
    const uint32_t rise = (uint32_t)(rise_s * rate_hz);
    const uint32_t fall = (uint32_t)(fall_s * rate_hz);
    window->length = rise + fall;
    window->transform_size = 256;
    while (window->transform_size < window->length * 10 / 9) {
        window->transform_size *= 2;
    }
    window->shape = ARENA_NEW(arena, float, window->length);
    for (uint32_t i = 0; i < window->length; ++i) {
        const double phase = i < rise ? (i + 0.5) / rise : (window->length - i - 0.5) / fall;
        window->shape[i] = (float)((1 - cos(M_PI * phase)) * 2 / window->length);
    }
    const uint32_t bin_count = window->transform_size / 2 + 1;
    window->input = ARENA_NEW(arena, float, window->transform_size);
    window->output = ARENA_NEW(arena, fftwf_complex, bin_count);
    window->magnitudes = ARENA_NEW(arena, float, bin_count);
    spectrum_own_plan(arena, &window->plan);
    window->plan = fftwf_plan_dft_r2c_1d((int)window->transform_size, window->input, window->output,
                                         FFTW_ESTIMATE);
}

// A windowed sinc. What it lets alias falls above the top of the grid.
static void init_filter(Spectrum *spectrum, Arena *arena)
{
    const uint32_t count = TAPS_PER_PHASE * spectrum->decimation;
    spectrum->tap_count = count;
    spectrum->taps = ARENA_NEW(arena, float, count);
    for (uint32_t i = 0; i < count; ++i) {
        const double x = M_PI * ((double)i - count / 2.0 + 1) / spectrum->decimation;
        const double taper = 0.5 + 0.5 * cos(2 * x / TAPS_PER_PHASE);
        spectrum->taps[i] = (float)((x == 0 ? 1 : sin(x) / x) * taper / spectrum->decimation);
    }
}

void spectrum_init(Spectrum *spectrum, Arena *arena, double rate_hz, double tune_hz)
{
    *spectrum = (Spectrum){.decimation = (uint32_t)fmax(1, floor(rate_hz / MIN_RATE_HZ))};
    spectrum->rate_hz = rate_hz / spectrum->decimation;
    spectrum->hop = (uint32_t)lround(FRAME_S * spectrum->rate_hz);
    spectrum->hop_frames = spectrum->hop * spectrum->decimation;
    init_filter(spectrum, arena);
    fftwf_make_planner_thread_safe();
    init_window(&spectrum->fine, arena, spectrum->rate_hz, 0.098, 0.014);
    init_window(&spectrum->quick, arena, spectrum->rate_hz, 0.032, 0.006);
    spectrum->input = ARENA_NEW(arena, float, spectrum->tap_count + spectrum->hop_frames);
    spectrum->signal = ARENA_NEW(arena, float, spectrum->fine.length);
    spectrum_tune(spectrum, tune_hz);
}

void spectrum_tune(Spectrum *spectrum, double tune_hz)
{
    const double ratio = exp2(1.0 / (12 * GRID_PER_SEMITONE));
    double hz = tune_hz * exp2((GRID_LOWEST_KEY - 69) / 12.0) / sqrt(ratio);
    for (uint32_t i = 0; i <= GRID_BINS; ++i, hz *= ratio) {
        const double share = fmin(hz, HIGHEST_HZ) / spectrum->rate_hz;
        spectrum->fine.edges[i] = (float)(share * spectrum->fine.transform_size);
        spectrum->quick.edges[i] = (float)(share * spectrum->quick.transform_size);
    }
}

void spectrum_decimate(const Spectrum *spectrum, const float *samples, float *signal)
{
    for (uint32_t i = 0; i < spectrum->hop; ++i) {
        const float *const input = samples + (i + 1) * spectrum->decimation;
        Lanes low = {0};
        Lanes high = {0};
        for (size_t tap = 0; tap < spectrum->tap_count; tap += TAP_LANES) {
            const Lanes *const inputs = (const Lanes *)(input + tap);
            const Lanes *const taps = (const Lanes *)(spectrum->taps + tap);
            low += inputs[0] * taps[0];
            high += inputs[1] * taps[1];
        }
        signal[i] =
            ((low[0] + low[1]) + (low[2] + low[3])) + ((high[0] + high[1]) + (high[2] + high[3]));
    }
}

// A bin of the grid takes the largest magnitude within it, or the one at its centre.
static void map_to_grid(Window *window, uint32_t bin_count)
{
    const float *const magnitudes = window->magnitudes;
    for (uint32_t i = 0; i < GRID_BINS; ++i) {
        const float centre = (window->edges[i] + window->edges[i + 1]) / 2;
        const uint32_t below = (uint32_t)centre;
        const uint32_t last = (uint32_t)window->edges[i + 1];
        float largest = 0;
        if (last + 1 < bin_count) {
            const float share = centre - (float)below;
            largest = magnitudes[below] * (1 - share) + magnitudes[below + 1] * share;
            for (uint32_t bin = (uint32_t)window->edges[i] + 1; bin <= last; ++bin) {
                largest = larger(magnitudes[bin], largest);
            }
        }
        window->grid[i] = largest;
    }
}

static void analyse(Window *window, const float *signal_end)
{
    const float *const signal = signal_end - window->length;
    for (uint32_t i = 0; i < window->length; ++i) {
        window->input[i] = signal[i] * window->shape[i];
    }
    fftwf_execute(window->plan);
    const uint32_t wanted = (uint32_t)window->edges[GRID_BINS] + 2;
    const uint32_t bin_count =
        wanted < window->transform_size / 2 ? wanted : window->transform_size / 2;
    for (uint32_t i = 0; i < bin_count; ++i) {
        window->magnitudes[i] = sqrtf(bin_power(window->output[i]));
    }
    map_to_grid(window, bin_count);
}

// Returns the place of the new frame's signal.
static float *advance(const Spectrum *spectrum)
{
    const uint32_t kept = spectrum->fine.length - spectrum->hop;
    memmove(spectrum->signal, spectrum->signal + spectrum->hop, kept * sizeof(float));
    return spectrum->signal + kept;
}

static void analyse_windows(Spectrum *spectrum)
{
    analyse(&spectrum->fine, spectrum->signal + spectrum->fine.length);
    analyse(&spectrum->quick, spectrum->signal + spectrum->fine.length);
}

bool spectrum_add(Spectrum *spectrum, const float *samples, uint32_t frames)
{
    memcpy(spectrum->input + spectrum->tap_count + spectrum->input_count, samples,
           frames * sizeof *samples);
    spectrum->input_count += frames;
    if (spectrum->input_count < spectrum->hop_frames) {
        return false;
    }
    spectrum->input_count = 0;
    float *const signal = advance(spectrum);
    spectrum_decimate(spectrum, spectrum->input, signal);
    memmove(spectrum->input, spectrum->input + spectrum->hop_frames,
            spectrum->tap_count * sizeof(float));
    for (uint32_t i = 0; i < spectrum->hop; ++i) {
        signal[i] += (float)(DITHER * (random_unit(&spectrum->dither) - 0.5));
    }
    analyse_windows(spectrum);
    return true;
}

void spectrum_add_signal(Spectrum *spectrum, const float *signal)
{
    memcpy(advance(spectrum), signal, spectrum->hop * sizeof *signal);
    analyse_windows(spectrum);
}

void spectrum_join(Spectrum *spectrum, const Spectrum *other)
{
    memcpy(spectrum->signal + spectrum->hop, other->signal,
           (spectrum->fine.length - spectrum->hop) * sizeof *spectrum->signal);
}

void spectrum_clear(Spectrum *spectrum)
{
    memset(spectrum->input, 0, spectrum->tap_count * sizeof *spectrum->input);
    memset(spectrum->signal, 0, spectrum->fine.length * sizeof *spectrum->signal);
}

const float *spectrum_latest_signal(const Spectrum *spectrum, uint32_t count)
{
    return spectrum->signal + spectrum->fine.length - count;
}
