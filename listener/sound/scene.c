#include "listener/sound/scene.h"

#include "listener/clamp.h"

#include <math.h>
#include <string.h>

enum {
    BANDED_BINS = 252,
    ZONE_BINS = 64,
    FIRST_ZONE_BIN = GRID_BINS - SCENE_ZONES * ZONE_BINS - 4
};
enum { LANES = 8 };

void scene_bands(const Features *features, uint32_t layer, uint32_t count, float *bands)
{
    const uint32_t width = BANDED_BINS / count;
    uint32_t bin = FEATURE_MARGIN + GRID_BINS - BANDED_BINS;
    for (uint32_t band = 0; band < count; ++band) {
        float sum = 0;
        for (uint32_t i = 0; i < width; ++i) {
            sum += features->layers[bin++][layer];
        }
        bands[band] = sum / (float)width;
    }
}

// The partials of a zone, without the spectrum's envelope, and a bin more at each end.
static void find_ripple(const Features *features, uint32_t layer, uint32_t zone,
                        float ripple[ZONE_BINS + 2])
{
    const uint32_t first = FEATURE_MARGIN + FIRST_ZONE_BIN + zone * ZONE_BINS - 1;
    for (uint32_t i = 0; i < ZONE_BINS + 2; ++i) {
        const float *const here = &features->layers[first + i][layer];
        ripple[i] = *here - (here[-3 * FEATURE_LAYERS] + here[3 * FEATURE_LAYERS]) / 2;
    }
}

static float mean_product(const float *a, const float *b)
{
    float sums[LANES] = {0};
    for (size_t i = 0; i < ZONE_BINS; i += LANES) {
        for (size_t lane = 0; lane < LANES; ++lane) {
            sums[lane] += a[i + lane] * b[i + lane];
        }
    }
    return (((sums[0] + sums[1]) + (sums[2] + sums[3])) +
            ((sums[4] + sums[5]) + (sums[6] + sums[7]))) /
           ZONE_BINS;
}

// How marked the partials are, how like the earlier ones, and which way they have moved.
static float *describe_zone(const Features *features, uint32_t zone, float *inputs)
{
    static const uint32_t pairs[][2] = {
        {QUICK_LAYER, QUICK_LAYER + 2}, {FINE_LAYER, FINE_LAYER + 2}, {FINE_LAYER, FINE_LAYER + 4}};
    float now[ZONE_BINS + 2];
    float before[ZONE_BINS + 2];
    float power = 0;
    for (uint32_t i = 0; i < 3; ++i) {
        if (i < 2) {
            find_ripple(features, pairs[i][0], zone, now);
            power = mean_product(now + 1, now + 1);
            *inputs++ = 4 * sqrtf(power);
        }
        find_ripple(features, pairs[i][1], zone, before);
        const float scale = 1 / (sqrtf(power * mean_product(before + 1, before + 1)) + 1e-3F);
        *inputs++ = scale * mean_product(now + 1, before + 1);
        *inputs++ = scale * (mean_product(now + 1, before) - mean_product(now + 1, before + 2));
    }
    return inputs;
}

static float clipped(float x)
{
    return clamped(x, -1, 1);
}

void scene_inputs(const Features *features, float inputs[SCENE_INPUTS])
{
    memcpy(inputs, features->globals, sizeof features->globals);
    float *next = inputs + FEATURE_GLOBALS;
    const float *const keys = features->keys;
    *next++ = keys[0] > 0 ? (keys[0] - 64) / 32 : 0;
    *next++ = clipped(3 * (keys[0] - keys[1]));
    *next++ = clipped((keys[0] - keys[1]) / 2);
    *next++ = clipped(keys[0] - keys[2]);
    *next++ = clipped((keys[0] - keys[4]) / 2);
    scene_bands(features, QUICK_LAYER, SCENE_BANDS, next);
    next += SCENE_BANDS;
    for (uint32_t zone = 0; zone < SCENE_ZONES; ++zone) {
        next = describe_zone(features, zone, next);
    }
}
