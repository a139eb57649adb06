// The kernels, written once for vectors of LANES floats. Each kernels_*.c defines LANES, the lane
// lists ZIP_LOW, ZIP_HIGH and LANE_NUMBERS, and the names of its set, then includes this file.
#include "audio/dsp/kernels.h"

#include <string.h>

typedef float Floats __attribute__((vector_size(4 * LANES)));
typedef int32_t Integers __attribute__((vector_size(4 * LANES)));
typedef uint32_t Words __attribute__((vector_size(4 * LANES)));
#define INLINE static inline __attribute__((always_inline))

INLINE Floats load(const float *from)
{
    Floats vector;
    memcpy(&vector, from, sizeof vector);
    return vector;
}

INLINE void store(float *to, Floats vector)
{
    memcpy(to, &vector, sizeof vector);
}

// Zero for a finite number, and a NaN otherwise.
INLINE Words flaws(Floats vector)
{
    return (Words)(vector - vector); // NOLINT(misc-redundant-expression)
}

INLINE bool any(Words vector)
{
    typedef uint64_t Pair __attribute__((vector_size(16)));
    Pair parts[LANES / 4];
    memcpy(parts, &vector, sizeof parts);
#pragma GCC unroll 4
    for (uint32_t i = 1; i < LANES / 4; ++i) {
        parts[0] |= parts[i];
    }
    return (parts[0][0] | parts[0][1]) != 0;
}

// Folds the turn onto a quarter either side of zero, where a minimax polynomial is within 7e-7.
INLINE Floats sine_vector(Words phase)
{
    const Words doubled = phase + phase;
    const Integers folded = (Integers)doubled ^ ((Integers)(phase ^ doubled) >> 31);
    const Floats x = __builtin_convertvector(folded, Floats) * 0x1p-31F;
    const Floats square = x * x;
    return x * (1.570791011F +
                square * (-0.645892850F + square * (0.079434345F + square * -0.004333095F)));
}

static void sine(float *out, uint32_t phase, uint32_t step, uint32_t count)
{
    Words phases = (Words){LANE_NUMBERS} * step + phase;
    for (uint32_t i = 0; i < count; i += LANES) {
        store(out + i, sine_vector(phases));
        phases += step * LANES;
    }
}

static void sine_of(float *out, const uint32_t *phases, uint32_t count)
{
    for (uint32_t i = 0; i < count; i += LANES) {
        Words vector;
        memcpy(&vector, phases + i, sizeof vector);
        store(out + i, sine_vector(vector));
    }
}

static bool multiply(float *out, const float *a, const float *b, uint32_t count)
{
    Words found = {0};
    for (uint32_t i = 0; i < count; i += LANES) {
        const Floats product = load(a + i) * load(b + i);
        store(out + i, product);
        found |= flaws(product);
    }
    return any(found);
}

static bool scale(float *out, const float *in, float factor, uint32_t count)
{
    Words found = {0};
    for (uint32_t i = 0; i < count; i += LANES) {
        const Floats product = load(in + i) * factor;
        store(out + i, product);
        found |= flaws(product);
    }
    return any(found);
}

INLINE Words sum_vectors(float *out, const float *const *inputs, uint32_t input_count, uint32_t at,
                         uint32_t vectors)
{
    Floats totals[4];
    Words found = {0};
#pragma GCC unroll 4
    for (uint32_t v = 0; v < vectors; ++v) {
        totals[v] = load(inputs[0] + at + v * LANES);
    }
    for (uint32_t input = 1; input < input_count; ++input) {
#pragma GCC unroll 4
        for (uint32_t v = 0; v < vectors; ++v) {
            totals[v] += load(inputs[input] + at + v * LANES);
        }
    }
#pragma GCC unroll 4
    for (uint32_t v = 0; v < vectors; ++v) {
        store(out + at + v * LANES, totals[v]);
        found |= flaws(totals[v]);
    }
    return found;
}

static bool sum(float *out, const float *const *inputs, uint32_t input_count, uint32_t count)
{
    Words found = {0};
    uint32_t at = 0;
    for (; at + 4 * LANES <= count; at += 4 * LANES) {
        found |= sum_vectors(out, inputs, input_count, at, 4);
    }
    for (; at < count; at += LANES) {
        found |= sum_vectors(out, inputs, input_count, at, 1);
    }
    return any(found);
}

static bool suspect(const float *in, uint32_t count)
{
    Words found = {0};
    for (uint32_t i = 0; i < count; i += LANES) {
        found |= flaws(load(in + i));
    }
    return any(found);
}

// Eight partial sums in every set, since the order of the additions decides the bits.
static float dot(const float *a, const float *b, uint32_t count)
{
    typedef float Eight __attribute__((vector_size(4 * KERNEL_DOT_STEP)));
    Eight sums = {0};
    for (uint32_t i = 0; i < count; i += KERNEL_DOT_STEP) {
        Eight left;
        Eight right;
        memcpy(&left, a + i, sizeof left);
        memcpy(&right, b + i, sizeof right);
        sums += left * right;
    }
    typedef float Four __attribute__((vector_size(16)));
    const Four half = __builtin_shufflevector(sums, sums, 0, 1, 2, 3) +
                      __builtin_shufflevector(sums, sums, 4, 5, 6, 7);
    return (half[0] + half[2]) + (half[1] + half[3]);
}

static void add_products(float *total, const float *a, const float *b, uint32_t count)
{
    for (uint32_t i = 0; i < count; i += LANES) {
        const Floats a_real = load(a + i);
        const Floats a_imaginary = load(a + count + i);
        const Floats b_real = load(b + i);
        const Floats b_imaginary = load(b + count + i);
        store(total + i, load(total + i) + (a_real * b_real - a_imaginary * b_imaginary));
        store(total + count + i,
              load(total + count + i) + (a_real * b_imaginary + a_imaginary * b_real));
    }
}

// Interleaving the two halves of the rows, once for each bit of LANES, turns rows into columns.
INLINE void transpose(Floats rows[LANES])
{
#pragma GCC unroll 4
    for (uint32_t round = 0; round < (uint32_t)__builtin_ctz(LANES); ++round) {
        Floats zipped[LANES];
#pragma GCC unroll 8
        for (uint32_t i = 0; i < LANES / 2; ++i) {
            zipped[2 * i] = __builtin_shufflevector(rows[i], rows[i + LANES / 2], ZIP_LOW);
            zipped[2 * i + 1] = __builtin_shufflevector(rows[i], rows[i + LANES / 2], ZIP_HIGH);
        }
#pragma GCC unroll 16
        for (uint32_t i = 0; i < LANES; ++i) {
            rows[i] = zipped[i];
        }
    }
}

INLINE Words filter_lanes(FilterBatch *batch, uint32_t lane, uint32_t count, bool two_poles)
{
    Floats coefficients[6];
    Floats memory[2] = {load(batch->memory[0] + lane), load(batch->memory[1] + lane)};
    Words found = {0};
    const uint32_t coefficient_count = two_poles ? 6 : 2;
#pragma GCC unroll 6
    for (uint32_t i = 0; i < coefficient_count; ++i) {
        coefficients[i] = load(batch->coefficients[i] + lane);
    }
    for (uint32_t at = 0; at < count; at += LANES) {
        Floats rows[LANES];
#pragma GCC unroll 16
        for (uint32_t i = 0; i < LANES; ++i) {
            rows[i] = load(batch->inputs[lane + i] + at);
        }
        transpose(rows);
#pragma GCC unroll 16
        for (uint32_t i = 0; i < LANES; ++i) {
            if (__builtin_expect(at + i >= count, 0)) {
                continue;
            }
            if (two_poles) {
                TWOPOLE_STEP(Floats, rows[i], coefficients, memory);
                found |= flaws(rows[i]);
            } else {
                ONEPOLE_STEP(rows[i], coefficients, memory);
            }
        }
        transpose(rows);
#pragma GCC unroll 16
        for (uint32_t i = 0; i < LANES; ++i) {
            store(batch->outputs[lane + i] + at, rows[i]);
        }
    }
    store(batch->memory[0] + lane, memory[0]);
    store(batch->memory[1] + lane, memory[1]);
    return found | flaws(memory[0]);
}

static bool onepoles(FilterBatch *batch, uint32_t count)
{
    Words found = {0};
    for (uint32_t lane = 0; lane < batch->count; lane += LANES) {
        found |= filter_lanes(batch, lane, count, false);
    }
    return any(found);
}

static bool twopoles(FilterBatch *batch, uint32_t count)
{
    Words found = {0};
    for (uint32_t lane = 0; lane < batch->count; lane += LANES) {
        found |= filter_lanes(batch, lane, count, true);
    }
    return any(found);
}

const Kernels KERNELS = {KERNELS_NAME, sine, sine_of,      multiply, scale,   sum,
                         suspect,      dot,  add_products, onepoles, twopoles};
