#include "listener/sound/canceller.h"

#include "listener/clamp.h"

#include <math.h>
#include <string.h>

// What is expected of a response's second part, in power against the first, and of each later one
// against the one before.
static const float TAIL_PRIOR = 0.02F;
static const float PRIOR_DECAY = 0.75F;
// For each block: people move, so the variances creep back to their priors.
static const float FORGETTING = 0.002F;
static const float NOISE_KEPT = 0.7F;
// Blocks of a steady tone are much alike, so each teaches less than the filter's algebra says.
static const float NOVELTY = 0.25F;
// The response begins this long before the direct sound, whose delay is only roughly known.
enum { LEAD_SAMPLES = 16 };
// With more audible outputs than this, none would be learned within a piece.
enum { MAX_PATHS = 8 };

void canceller_init(Canceller *canceller, Arena *arena, const Spectrum *spectrum,
                    uint32_t output_count)
{
    *canceller = (Canceller){.paths = ARENA_NEW(arena, EchoPath, output_count),
                             .path_count = output_count,
                             .hop = spectrum->hop,
                             .block = BLOCK_FRAMES * spectrum->hop,
                             .transform_size = 256,
                             .priors = {1, TAIL_PRIOR}};
    while (canceller->transform_size < 2 * canceller->block) {
        canceller->transform_size *= 2;
    }
    const uint32_t size = canceller->transform_size;
    const uint32_t bin_count = canceller->bin_count = size / 2 + 1;
    for (uint32_t part = 2; part < RESPONSE_PARTS; ++part) {
        canceller->priors[part] = PRIOR_DECAY * canceller->priors[part - 1];
    }
    for (uint32_t i = 0; i < output_count; ++i) {
        canceller->paths[i] =
            (EchoPath){.signal = ARENA_NEW(arena, float, size),
                       .played = ARENA_NEW(arena, fftwf_complex, RESPONSE_PARTS * bin_count),
                       .response = ARENA_NEW(arena, fftwf_complex, RESPONSE_PARTS * bin_count),
                       .variances = ARENA_NEW(arena, float, RESPONSE_PARTS *bin_count)};
    }
    canceller->input = ARENA_NEW(arena, float, spectrum->tap_count + spectrum->hop_frames);
    canceller->late_echo = ARENA_NEW(arena, float, canceller->block);
    canceller->errors = ARENA_NEW(arena, float, size);
    canceller->noise = ARENA_NEW(arena, float, bin_count);
    canceller->divisors = ARENA_NEW(arena, float, bin_count);
    canceller->samples = ARENA_NEW(arena, float, size);
    canceller->bins = ARENA_NEW(arena, fftwf_complex, bin_count);
    canceller->error_bins = ARENA_NEW(arena, fftwf_complex, bin_count);
    spectrum_own_plan(arena, &canceller->forward);
    spectrum_own_plan(arena, &canceller->backward);
    canceller->forward =
        fftwf_plan_dft_r2c_1d((int)size, canceller->samples, canceller->bins, FFTW_ESTIMATE);
    canceller->backward =
        fftwf_plan_dft_c2r_1d((int)size, canceller->bins, canceller->samples, FFTW_ESTIMATE);
}

static size_t spectrum_bytes(const Canceller *canceller)
{
    return canceller->bin_count * sizeof(fftwf_complex);
}

static void transform(const Canceller *canceller, const float *signal, fftwf_complex *bins)
{
    memmove(canceller->samples, signal, canceller->transform_size * sizeof *signal);
    fftwf_execute(canceller->forward);
    memcpy(bins, canceller->bins, spectrum_bytes(canceller));
}

static fftwf_complex *played_of(const Canceller *canceller, const EchoPath *path, uint32_t part)
{
    return path->played +
           (size_t)(canceller->newest + part) % RESPONSE_PARTS * canceller->bin_count;
}

static void begin_response(const Canceller *canceller, EchoPath *path, uint32_t delay)
{
    const size_t bin_count = canceller->bin_count;
    path->delay = delay;
    memset(path->response, 0, RESPONSE_PARTS * spectrum_bytes(canceller));
    for (size_t part = 0; part < RESPONSE_PARTS; ++part) {
        for (size_t bin = 0; bin < bin_count; ++bin) {
            path->variances[part * bin_count + bin] = canceller->priors[part];
        }
    }
}

static void add_product(fftwf_complex *restrict sum, fftwf_complex *restrict a,
                        fftwf_complex *restrict b, size_t count)
{
    for (size_t bin = 0; bin < count; ++bin) {
        sum[bin][0] += a[bin][0] * b[bin][0] - a[bin][1] * b[bin][1];
        sum[bin][1] += a[bin][0] * b[bin][1] + a[bin][1] * b[bin][0];
    }
}

// The echo through some parts of all the responses, times the transform's size: returns its last
// `length` samples.
static const float *filter(const Canceller *canceller, uint32_t first_part, uint32_t end_part,
                           uint32_t length)
{
    const size_t bin_count = canceller->bin_count;
    memset(canceller->bins, 0, spectrum_bytes(canceller));
    for (uint32_t i = 0; i < canceller->path_count; ++i) {
        const EchoPath *const path = &canceller->paths[i];
        for (uint32_t part = first_part; part < end_part && path->used; ++part) {
            add_product(canceller->bins, path->response + part * bin_count,
                        played_of(canceller, path, part), bin_count);
        }
    }
    fftwf_execute(canceller->backward);
    return canceller->samples + canceller->transform_size - length;
}

static void find_residues(Canceller *canceller, const Window *window)
{
    const float scale = (float)canceller->transform_size / (float)window->transform_size;
    float whole = 0;
    float left[GRID_BINS] = {0};
    for (uint32_t i = 0; i < canceller->path_count; ++i) {
        const EchoPath *const path = &canceller->paths[i];
        for (size_t part = 0; part < RESPONSE_PARTS && path->used; ++part) {
            const float *const variances = path->variances + part * canceller->bin_count;
            const float last = (float)canceller->bin_count - 1;
            whole += canceller->priors[part];
            for (size_t bin = 0; bin < GRID_BINS; ++bin) {
                left[bin] += variances[(uint32_t)smaller(scale * window->edges[bin] + 0.5F, last)];
            }
        }
    }
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        canceller->residues[bin] = sqrtf(left[bin] / whole);
    }
}

static void choose_paths(Canceller *canceller, const Loudspeakers *speakers, float gain)
{
    canceller->used_count = 0;
    canceller->echo_power = gain * gain;
    for (uint32_t i = 0; i < canceller->path_count; ++i) {
        const Loudspeaker *const speaker = &speakers->all[i];
        EchoPath *const path = &canceller->paths[i];
        const bool used = speaker->trust && gain > 0 && speakers->audible_count <= MAX_PATHS;
        if (used && !path->used) {
            memset(path->signal, 0, canceller->transform_size * sizeof *path->signal);
            memset(path->played, 0, RESPONSE_PARTS * spectrum_bytes(canceller));
        }
        if (used && path->delay != speaker->delay) {
            begin_response(canceller, path, speaker->delay);
        }
        path->used = used;
        canceller->used_count += used;
    }
}

static void begin_block(Canceller *canceller, const Spectrum *heard)
{
    canceller->newest = (canceller->newest + RESPONSE_PARTS - 1) % RESPONSE_PARTS;
    memcpy(canceller->late_echo, filter(canceller, 1, RESPONSE_PARTS, canceller->block),
           canceller->block * sizeof *canceller->late_echo);
    find_residues(canceller, &heard->fine);
}

static void add_expected_power(float *restrict sum, const float *restrict variances,
                               fftwf_complex *restrict played, float scale, size_t count)
{
    for (size_t bin = 0; bin < count; ++bin) {
        sum[bin] += scale * variances[bin] * bin_power(played[bin]);
    }
}

static void correct_part(const Canceller *canceller, const EchoPath *path, uint32_t part)
{
    const size_t bin_count = canceller->bin_count;
    fftwf_complex *restrict const played = played_of(canceller, path, part);
    fftwf_complex *restrict const errors = canceller->error_bins;
    fftwf_complex *restrict const response = path->response + part * bin_count;
    float *restrict const variances = path->variances + part * bin_count;
    const float *restrict const divisors = canceller->divisors;
    const float prior = canceller->priors[part];
    const float scale = canceller->echo_power;
    for (size_t bin = 0; bin < bin_count; ++bin) {
        const float step = scale * variances[bin] / divisors[bin];
        const float *const x = played[bin];
        response[bin][0] += step * (errors[bin][0] * x[0] + errors[bin][1] * x[1]);
        response[bin][1] += step * (errors[bin][1] * x[0] - errors[bin][0] * x[1]);
        const float left = variances[bin] * (1 - NOVELTY * step * bin_power(x));
        variances[bin] = left + FORGETTING * (prior - left);
    }
}

// The first part runs before its block is whole, so it must not reach into the future.
static void make_causal(const Canceller *canceller, const EchoPath *path)
{
    memcpy(canceller->bins, path->response, spectrum_bytes(canceller));
    fftwf_execute(canceller->backward);
    for (uint32_t i = 0; i < canceller->transform_size; ++i) {
        canceller->samples[i] *= i < canceller->block ? 1 / (float)canceller->transform_size : 0;
    }
    transform(canceller, canceller->samples, path->response);
}

static void learn(Canceller *canceller)
{
    const size_t bin_count = canceller->bin_count;
    const float padding = (float)canceller->transform_size / (float)canceller->block;
    transform(canceller, canceller->errors, canceller->error_bins);
    for (size_t bin = 0; bin < bin_count; ++bin) {
        const float power = bin_power(canceller->error_bins[bin]) + 1e-18F;
        canceller->noise[bin] = power + NOISE_KEPT * (canceller->noise[bin] - power);
        canceller->divisors[bin] = padding * canceller->noise[bin];
    }
    const EchoPath *const end = canceller->paths + canceller->path_count;
    for (const EchoPath *path = canceller->paths; path < end; ++path) {
        for (uint32_t part = 0; part < RESPONSE_PARTS && path->used; ++part) {
            add_expected_power(canceller->divisors, path->variances + part * bin_count,
                               played_of(canceller, path, part), canceller->echo_power, bin_count);
        }
    }
    for (const EchoPath *path = canceller->paths; path < end; ++path) {
        if (!path->used) {
            continue;
        }
        for (uint32_t part = 0; part < RESPONSE_PARTS; ++part) {
            correct_part(canceller, path, part);
        }
        make_causal(canceller, path);
    }
}

static void read_played(const Canceller *canceller, const Loudspeakers *speakers,
                        const Spectrum *heard, uint32_t channel)
{
    const EchoPath *const path = &canceller->paths[channel];
    const uint32_t kept = canceller->transform_size - canceller->hop;
    loudspeakers_read(speakers, channel, path->delay - LEAD_SAMPLES * heard->decimation,
                      canceller->input, heard->tap_count + heard->hop_frames);
    memmove(path->signal, path->signal + canceller->hop, kept * sizeof *path->signal);
    spectrum_decimate(heard, canceller->input, path->signal + kept);
    transform(canceller, path->signal, played_of(canceller, path, 0));
}

const float *canceller_clean(Canceller *canceller, const Loudspeakers *speakers,
                             const Spectrum *heard, float gain)
{
    const uint32_t hop = canceller->hop;
    const uint32_t done = canceller->frame * hop;
    canceller->frame = (canceller->frame + 1) % BLOCK_FRAMES;
    if (!done) {
        choose_paths(canceller, speakers, gain);
    }
    if (!canceller->used_count) {
        return NULL;
    }
    if (!done) {
        begin_block(canceller, heard);
    }
    for (uint32_t channel = 0; channel < canceller->path_count; ++channel) {
        if (canceller->paths[channel].used) {
            read_played(canceller, speakers, heard, channel);
        }
    }
    const float *const early_echo = filter(canceller, 0, 1, hop);
    const float *const signal = spectrum_latest_signal(heard, hop);
    float *const cleaned = canceller->errors + canceller->transform_size - canceller->block + done;
    const float scale = 1 / (float)canceller->transform_size;
    for (size_t i = 0; i < hop; ++i) {
        cleaned[i] = signal[i] - scale * (early_echo[i] + canceller->late_echo[done + i]);
    }
    if (!canceller->frame) {
        learn(canceller);
    }
    return cleaned;
}
