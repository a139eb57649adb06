#include "listener/sound/percussion.h"

#include "listener/sound/scene.h"

#include <math.h>
#include <string.h>

static const double WINDOW_S = 0.016;
static const double LOWEST_HZ = 40;
static const double HIGHEST_HZ = 16000;
// Below this the bands are evenly spaced, and above it by ratios.
static const double BREAK_HZ = 250;
// As in features.c, levels are natural logarithms of magnitudes.
static const float RANGE = 9;
static const float REFERENCE_FALL = (float)(0.35 * FRAME_S);
static const float MIN_REFERENCE = -10;
static const char *const DESCRIPTORS[PERCUSSION_ONSETS + PERCUSSION_SHAPES] = {
    "hfc", "complex", "specflux", "centroid", "spread", "rolloff"};

// Overlapping triangles, each of which takes the mean of its bins.
static void shape_bands(const Percussion *percussion)
{
    const fmat_t *const weights = aubio_filterbank_get_coeffs(percussion->filterbank);
    const double low = log(LOWEST_HZ + BREAK_HZ);
    const double width = (log(HIGHEST_HZ + BREAK_HZ) - low) / PERCUSSION_BANDS;
    for (uint32_t band = 0; band < PERCUSSION_BANDS; ++band) {
        float *const row = weights->data[band];
        float sum = 1e-6F;
        for (uint32_t bin = 1; bin < weights->length; ++bin) {
            const double place = (log((double)bin * percussion->bin_hz + BREAK_HZ) - low) / width;
            row[bin] = (float)fmax(1 - fabs(place - band), 0);
            sum += row[bin];
        }
        for (uint32_t bin = 1; bin < weights->length; ++bin) {
            row[bin] /= sum;
        }
    }
}

static void release(void *thing)
{
    const Percussion *const percussion = thing;
    for (uint32_t i = 0; i < PERCUSSION_ONSETS + PERCUSSION_SHAPES; ++i) {
        if (percussion->descriptors[i]) {
            del_aubio_specdesc(percussion->descriptors[i]);
        }
    }
    if (percussion->vocoder) {
        del_aubio_pvoc(percussion->vocoder);
    }
    if (percussion->filterbank) {
        del_aubio_filterbank(percussion->filterbank);
    }
    if (percussion->grain) {
        del_cvec(percussion->grain);
    }
}

bool percussion_init(Percussion *percussion, Arena *arena, const Spectrum *spectrum,
                     bool with_onsets)
{
    const uint32_t hop = spectrum->hop_frames;
    const double rate_hz = spectrum->rate_hz * spectrum->decimation;
    *percussion =
        (Percussion){.frame = {hop, ARENA_NEW(arena, float, hop)}, .reference = MIN_REFERENCE};
    if (!with_onsets) {
        return true;
    }
    arena_on_free(arena, release, percussion);
    uint32_t size = 128;
    while (size < WINDOW_S * rate_hz) {
        size *= 2;
    }
    percussion->bin_hz = (float)(rate_hz / size);
    percussion->vocoder = new_aubio_pvoc(size, hop);
    percussion->filterbank = new_aubio_filterbank(PERCUSSION_BANDS, size);
    percussion->grain = new_cvec(size);
    bool ready = percussion->vocoder && percussion->filterbank && percussion->grain;
    for (uint32_t i = 0; i < PERCUSSION_ONSETS + PERCUSSION_SHAPES; ++i) {
        percussion->descriptors[i] = new_aubio_specdesc(DESCRIPTORS[i], size);
        ready = ready && percussion->descriptors[i];
    }
    if (ready) {
        shape_bands(percussion);
    }
    return ready;
}

void percussion_add(Percussion *percussion, const float *samples, uint32_t frames)
{
    memcpy(percussion->frame.data + percussion->filled, samples, frames * sizeof *samples);
    percussion->filled += frames;
}

// Each band's level, and then its rise above the last few frames.
static void describe_bands(Percussion *percussion, float *inputs)
{
    float levels[PERCUSSION_BANDS];
    aubio_filterbank_do(percussion->filterbank, percussion->grain,
                        &(fvec_t){PERCUSSION_BANDS, levels});
    percussion->reference = fmaxf(percussion->reference - REFERENCE_FALL, MIN_REFERENCE);
    for (uint32_t band = 0; band < PERCUSSION_BANDS; ++band) {
        levels[band] = logf(levels[band] + 1e-13F);
        percussion->reference = fmaxf(percussion->reference, levels[band]);
    }
    const float floor = percussion->reference - RANGE;
    for (uint32_t band = 0; band < PERCUSSION_BANDS; ++band) {
        const float level = fmaxf(levels[band], floor);
        const float before = fmaxf(percussion->bands[band], floor);
        inputs[band] = (level - floor) * (2 / RANGE) - 1;
        inputs[PERCUSSION_BANDS + band] = 2 * tanhf((level - before) / 2);
        percussion->bands[band] = before + 0.4F * (level - before);
    }
}

static void describe_grain(Percussion *percussion, float *inputs)
{
    for (uint32_t i = 0; i < PERCUSSION_ONSETS + PERCUSSION_SHAPES; ++i) {
        float raw = 0;
        aubio_specdesc_do(percussion->descriptors[i], percussion->grain, &(fvec_t){1, &raw});
        const float value = raw > 1e-12F && isfinite(raw) ? raw : 1e-12F;
        if (i < PERCUSSION_ONSETS) {
            percussion->means[i] += 0.03F * (value - percussion->means[i]);
            inputs[i] = fmaxf(logf(value / percussion->means[i]), -4) / 2;
        } else {
            // The spread is a variance; the others are in bins.
            const bool spread = i == PERCUSSION_ONSETS + 1;
            const float hz = (spread ? sqrtf(value) : value) * percussion->bin_hz;
            inputs[i] = logf((hz + 100) / 2000) / 1.6F;
        }
    }
}

void percussion_inputs(Percussion *percussion, const Features *features,
                       float inputs[PERCUSSION_INPUTS])
{
    percussion->filled = 0;
    if (percussion->vocoder) {
        aubio_pvoc_do(percussion->vocoder, &percussion->frame, percussion->grain);
        describe_bands(percussion, inputs);
        describe_grain(percussion, inputs + 2 * PERCUSSION_BANDS);
    } else {
        memset(inputs, 0, PERCUSSION_AUBIO_INPUTS * sizeof *inputs);
    }
    float *next = inputs + PERCUSSION_AUBIO_INPUTS;
    memcpy(next, features->globals, sizeof features->globals);
    next += FEATURE_GLOBALS;
    scene_bands(features, QUICK_LAYER, PERCUSSION_GRID_BANDS, next);
    scene_bands(features, QUICK_LAYER + 2, PERCUSSION_GRID_BANDS, next + PERCUSSION_GRID_BANDS);
    for (uint32_t band = 0; band < PERCUSSION_GRID_BANDS; ++band) {
        float *const rise = &next[PERCUSSION_GRID_BANDS + band];
        *rise = 2 * tanhf(2 * (next[band] - *rise));
    }
    next += 2 * PERCUSSION_GRID_BANDS;
    scene_bands(features, ECHO_LAYER + 2, PERCUSSION_ECHO_BANDS, next);
    next += PERCUSSION_ECHO_BANDS;
    // A steady pitch speaks for a note rather than a stroke.
    next[0] = fminf(fabsf(features->keys[0] - features->keys[1]), 1);
    next[1] = fminf(fabsf(features->keys[0] - features->keys[2]), 1);
}
