#include "listener/sound/network.h"

#include "listener/sound/dense.h"

#include <assert.h>
#include <math.h>
#include <string.h>

// In bins of the grid: harmonics 1 to 8 and 10, the semitones on each side, and the pitches an
// octave, a twelfth and a fifth away and a tenth above, whose partials are most easily mistaken.
// All are whole semitones, so a score without microtones needs only every third bin.
static const int32_t OFFSETS[] = {0,   36, 57, 72,  84,  93, 102, 108,
                                  120, -3, 3,  -36, -57, 21, -21, 48};

enum {
    OFFSET_COUNT = sizeof OFFSETS / sizeof *OFFSETS,
    PATCH = (2 * FEATURE_MARGIN + 1) * FEATURE_LAYERS,
    LOCAL = 32,
    EXTRAS = FEATURE_GLOBALS + 2 * FEATURE_PITCHES + 2,
    GATHERED = OFFSET_COUNT * LOCAL + EXTRAS,
    FIRST = 96,
    SECOND = 96,
    ROWS = DENSE_ROWS,
    SEMITONES = GRID_BINS / GRID_PER_SEMITONE,
    LOWEST_OFFSET = 57,
    // Pitches go through the layers this many at a time, which keeps them in the cache.
    BATCH = 16
};

// Each layer is its matrix, with a row for each input, and then a row of biases.
typedef struct Weights {
    float local[PATCH + 1][LOCAL];
    float first[GATHERED + 1][FIRST];
    float second[FIRST + 1][SECOND];
    float last[SECOND + 1][NETWORK_OUTPUTS];
} Weights;

extern const unsigned char NOTE_WEIGHTS[];
extern const size_t NOTE_WEIGHTS_BYTES;

struct Network {
    Weights weights;
    float local[GRID_PER_SEMITONE][SEMITONES][LOCAL];
    float gathered[BATCH * GATHERED];
    float first[BATCH * FIRST];
    float second[BATCH * SECOND];
    float last[BATCH * NETWORK_OUTPUTS];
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
    assert(NOTE_WEIGHTS_BYTES == sizeof network->weights);
    memcpy(&network->weights, NOTE_WEIGHTS, sizeof network->weights);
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
            memcpy(inputs + i * LOCAL,
                   network->local[source % GRID_PER_SEMITONE][source / GRID_PER_SEMITONE],
                   LOCAL * sizeof(float));
        } else {
            memset(inputs + i * LOCAL, 0, LOCAL * sizeof(float));
        }
    }
    float *const extras = inputs + OFFSET_COUNT * LOCAL;
    const float key = GRID_LOWEST_KEY + (float)bin / GRID_PER_SEMITONE;
    memcpy(extras, features->globals, sizeof features->globals);
    for (size_t i = 0; i < FEATURE_PITCHES; ++i) {
        const float apart = features->keys[i] - key;
        extras[FEATURE_GLOBALS + i] = closeness(apart);
        extras[FEATURE_GLOBALS + FEATURE_PITCHES + i] = fabsf(apart) < 3 ? apart / 2 : 0;
    }
    const float apart = features->keys[0] - key;
    extras[EXTRAS - 2] = features->keys[0] > 0 ? closeness(apart - 12 * rintf(apart / 12)) : 0;
    extras[EXTRAS - 1] = (key - 64) / 24;
}

// The first layer, for every semitone from a little below `bin` up.
static void look_locally(Network *network, const Features *features, uint32_t bin)
{
    const Dense local = {(const float *)network->weights.local, PATCH,
                         GRID_PER_SEMITONE * FEATURE_LAYERS, LOCAL, true};
    const size_t third = bin % GRID_PER_SEMITONE;
    const size_t lowest = bin > LOWEST_OFFSET ? (bin - LOWEST_OFFSET) / GRID_PER_SEMITONE : 0;
    // Whole tiles must end on the last semitone, so the first few have a tile of their own.
    const size_t tiled = lowest + (SEMITONES - lowest) % ROWS;
    network->apply(local, ROWS, features->layers[lowest * GRID_PER_SEMITONE + third],
                   network->local[third][lowest]);
    network->apply(local, SEMITONES - tiled, features->layers[tiled * GRID_PER_SEMITONE + third],
                   network->local[third][tiled]);
}

static void run_batch(Network *network, const Features *features, const uint32_t *bins,
                      uint32_t count)
{
    const Weights *const weights = &network->weights;
    for (uint32_t i = 0; i < count; ++i) {
        gather(network, features, bins[i], network->gathered + i * GATHERED);
    }
    network->apply((Dense){(const float *)weights->first, GATHERED, GATHERED, FIRST, true}, count,
                   network->gathered, network->first);
    network->apply((Dense){(const float *)weights->second, FIRST, FIRST, SECOND, true}, count,
                   network->first, network->second);
    network->apply((Dense){(const float *)weights->last, SECOND, SECOND, NETWORK_OUTPUTS, false},
                   count, network->second, network->last);
}

void network_run(Network *network, const Features *features, const uint32_t *bins, uint32_t count,
                 float (*outputs)[NETWORK_OUTPUTS])
{
    bool looked[GRID_PER_SEMITONE] = {false};
    for (uint32_t i = 0; i < count; ++i) {
        if (!looked[bins[i] % GRID_PER_SEMITONE]) {
            looked[bins[i] % GRID_PER_SEMITONE] = true;
            look_locally(network, features, bins[i]);
        }
    }
    for (uint32_t done = 0; done < count; done += BATCH) {
        const uint32_t size = count - done < BATCH ? count - done : BATCH;
        run_batch(network, features, bins + done, size);
        memcpy(outputs + done, network->last, size * sizeof *outputs);
    }
}
