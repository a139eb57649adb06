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
    FIRST = 96, SECOND = 48,
    LANES = 8,
    ROWS = 4, MOST_COLUMNS = 24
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
    float local[GRID_BINS * LOCAL];
    float gathered[(GRID_BINS + ROWS) * GATHERED];
    float first[(GRID_BINS + ROWS) * FIRST];
    float second[(GRID_BINS + ROWS) * SECOND];
    float last[(GRID_BINS + ROWS) * NETWORK_OUTPUTS];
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

typedef struct Layer {
    const float *weights;
    size_t input_count;
    size_t input_stride; // between rows
    size_t output_count;
    bool rectifies;
} Layer;

// ROWS rows and `groups` vectors of columns, which is as many sums as fit in the registers. Each
// is added up in the same order whatever the processor, so all of them give the same bits.
INLINE void apply_tile(Layer layer, size_t groups, size_t column, const float *inputs, float *outputs)
{
    const float *const weights = layer.weights + column;
    Lanes sums[ROWS * MOST_COLUMNS / LANES];
#pragma GCC unroll 12
    for (size_t i = 0; i < ROWS * groups; ++i) {
        sums[i] = ((const Lanes *)(weights + layer.input_count * layer.output_count))[i % groups];
    }
    for (size_t input = 0; input < layer.input_count; ++input) {
#pragma GCC unroll 12
        for (size_t i = 0; i < ROWS * groups; ++i) {
            sums[i] += ((const Lanes *)(weights + input * layer.output_count))[i % groups] *
                       inputs[i / groups * layer.input_stride + input];
        }
    }
#pragma GCC unroll 12
    for (size_t i = 0; i < ROWS * groups; ++i) {
        ((Lanes *)(outputs + i / groups * layer.output_count + column))[i % groups] =
            layer.rectifies ? (Lanes)((Mask)sums[i] & ~((Mask)sums[i] >> 31)) : sums[i];
    }
}

// Works in whole tiles, so it may run up to ROWS - 1 rows past `row_count`.
INLINE void apply(Layer layer, size_t row_count, const float *inputs, float *outputs)
{
    const size_t columns = layer.output_count < MOST_COLUMNS ? layer.output_count : MOST_COLUMNS;
    for (size_t column = 0; column < layer.output_count; column += columns) {
        for (size_t row = 0; row < row_count; row += ROWS) {
            apply_tile(layer, columns / LANES, column, inputs + row * layer.input_stride,
                       outputs + row * layer.output_count);
        }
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
            memcpy(inputs + i * LOCAL, network->local + source * LOCAL, LOCAL * sizeof(float));
        } else {
            memset(inputs + i * LOCAL, 0, LOCAL * sizeof(float));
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
    const Layer local = {(const float *)weights->local, PATCH, FEATURE_LAYERS, LOCAL, true};
    const float *const layers = (const float *)features->layers;
    // The lowest offset bounds the bins needed. Whole tiles must end on the last bin, so the first
    // few may need a tile of their own.
    const uint32_t lowest = bins[0] > 57 ? bins[0] - 57 : 0;
    const size_t tiled = lowest + (GRID_BINS - lowest) % ROWS;
    apply(local, 1, layers + lowest * FEATURE_LAYERS, network->local + lowest * LOCAL);
    apply(local, GRID_BINS - tiled, layers + tiled * FEATURE_LAYERS, network->local + tiled * LOCAL);
    for (uint32_t i = 0; i < count; ++i) {
        gather(network, features, bins[i], network->gathered + i * GATHERED);
    }
    apply((Layer){(const float *)weights->first, GATHERED, GATHERED, FIRST, true}, count,
          network->gathered, network->first);
    apply((Layer){(const float *)weights->second, FIRST, FIRST, SECOND, true}, count, network->first,
          network->second);
    apply((Layer){(const float *)weights->last, SECOND, SECOND, NETWORK_OUTPUTS, false}, count,
          network->second, network->last);
    memcpy(outputs, network->last, count * sizeof *outputs);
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
