#include "listener/sound/network.h"

#include <assert.h>
#include <math.h>
#include <string.h>

// In bins of the grid: harmonics 1 to 8 and 10, the semitones on each side, and the pitches an
// octave, a twelfth and a fifth away and a tenth above, whose partials are most easily mistaken.
static const int32_t OFFSETS[] = {0, 36, 57, 72, 84, 93, 101, 108, 120, -3, 3, -36, -57, 21, -21, 48};

enum {
    OFFSET_COUNT = sizeof OFFSETS / sizeof *OFFSETS,
    PATCH = (2 * FEATURE_MARGIN + 1) * FEATURE_LAYERS,
    LOCAL = 16,
    EXTRAS = 16,
    GATHERED = OFFSET_COUNT * LOCAL + EXTRAS,
    FIRST = 48,
    SECOND = 32,
    LANES = 8,
    MOST_ROWS = 4
};

// Each layer is its matrix, with a row for each input, and then a row of biases.
typedef struct Weights {
    float local[PATCH + 1][LOCAL];
    float first[GATHERED + 1][FIRST];
    float second[FIRST + 1][SECOND];
    float last[SECOND + 1][NETWORK_OUTPUTS];
} Weights;

extern const unsigned char LISTENER_WEIGHTS[];
extern const size_t LISTENER_WEIGHTS_BYTES;

struct Network {
    Weights weights;
    float local[GRID_BINS + MOST_ROWS][LOCAL];
    bool wide_vectors;
};

uint32_t network_age_class(uint32_t frames)
{
    static const uint8_t classes[] = {0, 0, 1, 1, 2, 2, 3, 3, 3, 4, 4, 4, 4};
    return frames < sizeof classes ? classes[frames] : AGE_CLASSES;
}

Network *network_new(Arena *arena)
{
    Network *const network = ARENA_NEW(arena, Network, 1);
    assert(LISTENER_WEIGHTS_BYTES == sizeof network->weights);
    memcpy(&network->weights, LISTENER_WEIGHTS, sizeof network->weights);
#ifdef __x86_64__
    network->wide_vectors = __builtin_cpu_supports("avx2");
#endif
    return network;
}

typedef float Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(4), may_alias));
typedef int32_t Mask __attribute__((vector_size(LANES * sizeof(float))));
#define INLINE static inline __attribute__((always_inline))

// `rows` inputs, `stride` apart, through one layer. Each output is summed in the same order
// whatever the width of the processor's vectors, so all processors give the same bits.
INLINE void apply(const float *weights, size_t input_count, size_t output_count, size_t rows,
                  const float *inputs, size_t stride, float *outputs, bool rectify)
{
    const size_t groups = output_count / LANES;
    const Lanes *const matrix = (const Lanes *)weights;
    Lanes sums[12];
#pragma GCC unroll 12
    for (size_t i = 0; i < rows * groups; ++i) {
        sums[i] = matrix[input_count * groups + i % groups];
    }
    for (size_t input = 0; input < input_count; ++input) {
#pragma GCC unroll 12
        for (size_t i = 0; i < rows * groups; ++i) {
            sums[i] += matrix[input * groups + i % groups] * inputs[i / groups * stride + input];
        }
    }
#pragma GCC unroll 12
    for (size_t i = 0; i < rows * groups; ++i) {
        ((Lanes *)outputs)[i] = rectify ? (Lanes)((Mask)sums[i] & ~((Mask)sums[i] >> 31)) : sums[i];
    }
}

static float closeness(float semitones)
{
    return fabsf(semitones) < 1 ? 1 - fabsf(semitones) : 0;
}

INLINE void gather(const Network *network, const Features *features, uint32_t bin, float *inputs)
{
    for (size_t i = 0; i < OFFSET_COUNT; ++i) {
        const uint32_t source = bin + (uint32_t)OFFSETS[i];
        if (source < GRID_BINS) {
            memcpy(inputs + i * LOCAL, network->local[source], sizeof *network->local);
        } else {
            memset(inputs + i * LOCAL, 0, sizeof *network->local);
        }
    }
    float *const extras = inputs + OFFSET_COUNT * LOCAL;
    const float key = GRID_LOWEST_KEY + (float)bin / GRID_PER_SEMITONE;
    memcpy(extras, features->globals, sizeof features->globals);
    for (size_t i = 0; i < FEATURE_PITCHES; ++i) {
        extras[FEATURE_GLOBALS + i] = closeness(features->keys[i] - key);
    }
    const float apart = features->keys[0] - key;
    extras[EXTRAS - 2] = features->keys[0] > 0 ? closeness(apart - 12 * rintf(apart / 12)) : 0;
    extras[EXTRAS - 1] = (key - 64) / 24;
}

INLINE void run(Network *network, const Features *features, const uint32_t *bins, uint32_t count,
                float (*outputs)[NETWORK_OUTPUTS])
{
    const Weights *const weights = &network->weights;
    const uint32_t lowest = bins[0] > 57 ? bins[0] - 57 : 0;
    for (uint32_t bin = lowest; bin < GRID_BINS; bin += MOST_ROWS) {
        const uint32_t first = bin + MOST_ROWS <= GRID_BINS ? bin : GRID_BINS - MOST_ROWS;
        apply((const float *)weights->local, PATCH, LOCAL, MOST_ROWS,
              (const float *)features->layers + first * FEATURE_LAYERS, FEATURE_LAYERS,
              (float *)network->local + first * LOCAL, true);
    }
    for (uint32_t i = 0; i < count; i += 2) {
        float gathered[2 * GATHERED];
        float first[2 * FIRST];
        float second[2 * SECOND];
        float last[2 * NETWORK_OUTPUTS];
        const bool pair = i + 1 < count;
        gather(network, features, bins[i], gathered);
        gather(network, features, bins[i + pair], gathered + GATHERED);
        apply((const float *)weights->first, GATHERED, FIRST, 2, gathered, GATHERED, first, true);
        apply((const float *)weights->second, FIRST, SECOND, 2, first, FIRST, second, true);
        apply((const float *)weights->last, SECOND, NETWORK_OUTPUTS, 2, second, SECOND, last, false);
        memcpy(outputs + i, last, (1U + pair) * sizeof *outputs);
    }
}

#ifdef __x86_64__
__attribute__((target("avx2")))
#endif
static void run_wide(Network *network, const Features *features, const uint32_t *bins, uint32_t count,
                     float (*outputs)[NETWORK_OUTPUTS])
{
    run(network, features, bins, count, outputs);
}

void network_run(Network *network, const Features *features, const uint32_t *bins, uint32_t count,
                 float (*outputs)[NETWORK_OUTPUTS])
{
    if (count && network->wide_vectors) {
        run_wide(network, features, bins, count, outputs);
    } else if (count) {
        run(network, features, bins, count, outputs);
    }
}
