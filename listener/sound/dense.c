#include "listener/sound/dense.h"

#include <stdint.h>

// Defines a function for one tile: `rows` by `groups` vectors of columns.
#define DEFINE_TILE(name, lanes)                                                                   \
    static inline __attribute__((always_inline)) void name(Dense layer, size_t rows,               \
                                                           size_t groups, size_t column,           \
                                                           const float *inputs, float *outputs)    \
    {                                                                                              \
        typedef float Lanes __attribute__((vector_size((lanes)*4), aligned(4), may_alias));        \
        typedef int32_t Bits __attribute__((vector_size((lanes)*4)));                              \
        const float *const weights = layer.weights + column;                                       \
        Lanes sums[2 * DENSE_ROWS * 3];                                                            \
        _Pragma("GCC unroll 24") for (size_t i = 0; i < rows * groups; ++i)                        \
        {                                                                                          \
            sums[i] =                                                                              \
                ((const Lanes *)(weights + layer.input_count * layer.output_count))[i % groups];   \
        }                                                                                          \
        for (size_t input = 0; input < layer.input_count; ++input) {                               \
            _Pragma("GCC unroll 24") for (size_t i = 0; i < rows * groups; ++i)                    \
            {                                                                                      \
                sums[i] += ((const Lanes *)(weights + input * layer.output_count))[i % groups] *   \
                           inputs[i / groups * layer.input_stride + input];                        \
            }                                                                                      \
        }                                                                                          \
        _Pragma("GCC unroll 24") for (size_t i = 0; i < rows * groups; ++i)                        \
        {                                                                                          \
            ((Lanes *)(outputs + i / groups * layer.output_count + column))[i % groups] =          \
                layer.rectifies ? (Lanes)((Bits)sums[i] & ~((Bits)sums[i] >> 31)) : sums[i];       \
        }                                                                                          \
    }

DEFINE_TILE(tile_of_4, 4)
DEFINE_TILE(tile_of_8, 8)
DEFINE_TILE(tile_of_16, 16)

static inline __attribute__((always_inline)) void tile(Dense layer, size_t lanes, size_t rows,
                                                       size_t groups, size_t column,
                                                       const float *inputs, float *outputs)
{
    if (lanes == 4) {
        tile_of_4(layer, rows, groups, column, inputs, outputs);
    } else if (lanes == 8) {
        tile_of_8(layer, rows, groups, column, inputs, outputs);
    } else {
        tile_of_16(layer, rows, groups, column, inputs, outputs);
    }
}

static inline __attribute__((always_inline)) void apply_tiles(Dense layer, size_t lanes,
                                                              size_t groups, size_t row_count,
                                                              const float *inputs, float *outputs)
{
    // Each weight is read once for a tile, so a tile is as tall as the registers allow.
    const size_t tall = groups == 1 || lanes == 16 ? 2 * DENSE_ROWS : DENSE_ROWS;
    for (size_t column = 0; column < layer.output_count; column += groups * lanes) {
        if (row_count == 1) {
            tile(layer, lanes, 1, groups, column, inputs, outputs);
            continue;
        }
        for (size_t row = 0; row < row_count;) {
            const float *const from = inputs + row * layer.input_stride;
            float *const to = outputs + row * layer.output_count;
            if (row + DENSE_ROWS < row_count) {
                tile(layer, lanes, tall, groups, column, from, to);
                row += tall;
            } else {
                tile(layer, lanes, DENSE_ROWS, groups, column, from, to);
                row += DENSE_ROWS;
            }
        }
    }
}

static inline __attribute__((always_inline)) void apply(Dense layer, size_t lanes, size_t row_count,
                                                        const float *inputs, float *outputs)
{
    if (layer.output_count > 32) {
        apply_tiles(layer, lanes, 3, row_count, inputs, outputs);
    } else if (layer.output_count == 32) {
        apply_tiles(layer, lanes, 2, row_count, inputs, outputs);
    } else if (layer.output_count >= lanes) {
        apply_tiles(layer, lanes, 1, row_count, inputs, outputs);
    } else {
        apply_tiles(layer, 8, 1, row_count, inputs, outputs);
    }
}

void dense_portable(Dense layer, size_t row_count, const float *inputs, float *outputs)
{
    apply(layer, 4, row_count, inputs, outputs);
}

#ifdef __x86_64__
__attribute__((target("avx2,fma"))) static void dense_avx2(Dense layer, size_t row_count,
                                                           const float *inputs, float *outputs)
{
    apply(layer, 8, row_count, inputs, outputs);
}

__attribute__((target("avx512f,fma"))) static void dense_avx512(Dense layer, size_t row_count,
                                                                const float *inputs, float *outputs)
{
    apply(layer, 16, row_count, inputs, outputs);
}
#endif

DenseFunction *dense_fastest(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        return __builtin_cpu_supports("avx512f") ? dense_avx512 : dense_avx2;
    }
#endif
    return dense_portable;
}
