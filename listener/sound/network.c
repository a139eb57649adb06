#include "listener/sound/network.h"

#include "listener/sound/dense.h"

#include <assert.h>
#include <math.h>
#include <string.h>

// In bins of the grid: harmonics 1 to 8 and 10, the semitones on each side, and the pitches an
// octave, a twelfth and a fifth away and a tenth above, whose partials are most easily mistaken.
static const int32_t OFFSETS[] = {0,   36, 57, 72,  84,  93, 101, 108,
                                  120, -3, 3,  -36, -57, 21, -21, 48};

enum {
    OFFSET_COUNT = sizeof OFFSETS / sizeof *OFFSETS,
    PATCH = (2 * FEATURE_MARGIN + 1) * FEATURE_LAYERS,
    LOCAL = 16,
    EXTRAS = 16,
    GATHERED = OFFSET_COUNT * LOCAL + EXTRAS,
    FIRST = 96,
    SECOND = 48,
    ROWS = DENSE_ROWS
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
    DenseFunction *apply;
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
    network->apply = dense_fastest();
    return network;
}

static float closeness(float semitones)
{
    return fabsf(semitones) < 1 ? 1 - fabsf(semitones) : 0;
}

static void gather(const Network *network, const Features *features, uint32_t bin, float *inputs)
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

void network_run(Network *network, const Features *features, const uint32_t *bins, uint32_t count,
                 float (*outputs)[NETWORK_OUTPUTS])
{
    const Weights *const weights = &network->weights;
    const Dense local = {(const float *)weights->local, PATCH, FEATURE_LAYERS, LOCAL, true};
    const float *const layers = (const float *)features->layers;
    // The lowest offset bounds the bins needed. Whole tiles must end on the last bin, so the first
    // few may need a tile of their own.
    const uint32_t lowest = bins[0] > 57 ? bins[0] - 57 : 0;
    const size_t tiled = lowest + (GRID_BINS - lowest) % ROWS;
    network->apply(local, 1, layers + lowest * FEATURE_LAYERS, network->local + lowest * LOCAL);
    network->apply(local, GRID_BINS - tiled, layers + tiled * FEATURE_LAYERS,
                   network->local + tiled * LOCAL);
    for (uint32_t i = 0; i < count; ++i) {
        gather(network, features, bins[i], network->gathered + i * GATHERED);
    }
    network->apply((Dense){(const float *)weights->first, GATHERED, GATHERED, FIRST, true}, count,
                   network->gathered, network->first);
    network->apply((Dense){(const float *)weights->second, FIRST, FIRST, SECOND, true}, count,
                   network->first, network->second);
    network->apply((Dense){(const float *)weights->last, SECOND, SECOND, NETWORK_OUTPUTS, false},
                   count, network->second, network->last);
    memcpy(outputs, network->last, count * sizeof *outputs);
}
