#include "base/arena.h"
#include "base/random.h"
#include "listener/sound/dense.h"
#include "tests/support/check.h"

enum { ROWS = 3 * DENSE_ROWS, INPUTS = 37, STRIDE = 12 };

static float *random_floats(Arena *arena, Random *random, size_t count)
{
    float *const floats = ARENA_NEW(arena, float, count);
    for (size_t i = 0; i < count; ++i) {
        floats[i] = (float)random_normal(random);
    }
    return floats;
}

static void every_width_of_vector_gives_the_plain_sum(void)
{
    static const size_t output_counts[] = {8, 16, 32, 48, 96};
    Arena arena = {0};
    Random random = {3};
    for (size_t i = 0; i < 20; ++i) {
        const size_t count = output_counts[i / 4];
        const size_t rows = i % 4 < 2 ? ROWS : 1;
        const Dense layer = {random_floats(&arena, &random, (INPUTS + 1) * count), INPUTS, STRIDE,
                             count, count > 8};
        const float *const inputs = random_floats(&arena, &random, ROWS * STRIDE + INPUTS);
        float *const outputs = ARENA_NEW(&arena, float, ROWS *count);
        (i % 2 ? dense_fastest() : dense_portable)(layer, rows, inputs, outputs);
        for (size_t at = 0; at < rows * count; ++at) {
            float sum = layer.weights[INPUTS * count + at % count];
            for (size_t input = 0; input < INPUTS; ++input) {
                sum +=
                    layer.weights[input * count + at % count] * inputs[at / count * STRIDE + input];
            }
            CHECK(fabsf(outputs[at] - (layer.rectifies ? fmaxf(sum, 0) : sum)) < 1e-5F);
        }
    }
    arena_free(&arena);
}

int main(void)
{
    RUN(every_width_of_vector_gives_the_plain_sum);
}
