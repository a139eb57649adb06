#include "listener/sound/recurrent.h"

#include "listener/clamp.h"

#include <assert.h>
#include <string.h>

enum { UNITS = RECURRENT_UNITS, GATES = 3 * UNITS };

// Takes the next layer off `weights`.
static Dense take_layer(const float **weights, size_t input_count, size_t output_count,
                        bool rectifies)
{
    const Dense layer = {*weights, input_count, input_count, output_count, rectifies};
    *weights += (input_count + 1) * output_count;
    return layer;
}

void recurrent_init(Recurrent *network, Arena *arena, uint32_t input_count,
                    const unsigned char *weights, size_t size_bytes)
{
    const float *const copy = memcpy(arena_alloc(arena, size_bytes, 1), weights, size_bytes);
    const float *next = copy;
    network->first = take_layer(&next, input_count, RECURRENT_FIRST, true);
    network->from_input = take_layer(&next, RECURRENT_FIRST, GATES, false);
    network->from_state = take_layer(&next, UNITS, GATES, false);
    network->last = take_layer(&next, UNITS, RECURRENT_OUTPUTS, false);
    network->apply = dense_fastest();
    assert((size_t)(next - copy) * sizeof *copy == size_bytes);
}

// The hyperbolic tangent to within 1e-4, as a ratio of polynomials, which is vectorised.
static float squash(float x)
{
    const float y = clamped(x, -4.97F, 4.97F);
    const float square = y * y;
    return y * (135135 + square * (17325 + square * (378 + square))) /
           (135135 + square * (62370 + square * (3150 + square * 28)));
}

void recurrent_step(Recurrent *network, const float *inputs)
{
    float first[RECURRENT_FIRST];
    float input[GATES];
    float state[GATES];
    network->apply(network->first, 1, inputs, first);
    network->apply(network->from_input, 1, first, input);
    network->apply(network->from_state, 1, network->state, state);
    for (size_t i = 0; i < UNITS; ++i) {
        const float reset = (1 + squash((input[i] + state[i]) / 2)) / 2;
        const float update = (1 + squash((input[UNITS + i] + state[UNITS + i]) / 2)) / 2;
        const float fresh = squash(input[2 * UNITS + i] + reset * state[2 * UNITS + i]);
        network->state[i] = fresh + update * (network->state[i] - fresh);
    }
    network->apply(network->last, 1, network->state, network->outputs);
}
