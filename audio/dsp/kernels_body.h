// The kernels, written once for vectors of LANES floats. Each kernels_*.c defines LANES, the lane
// lists ZIP_LOW, ZIP_HIGH and LANE_NUMBERS, the test ANY_BITS, and the names of its set, then
// includes this file.
#include "audio/dsp/kernels.h"

#include <string.h>

typedef float Floats __attribute__((vector_size(4 * LANES)));
typedef int32_t Integers __attribute__((vector_size(4 * LANES)));
typedef uint32_t Words __attribute__((vector_size(4 * LANES)));
#define INLINE static inline __attribute__((always_inline))
#define EACH_VECTOR _Pragma("GCC unroll 4") for (uint32_t v = 0; v < vectors; ++v)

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
    return ANY_BITS(vector);
}

// Folds the turn onto a quarter either side of zero, where a minimax polynomial is within 7e-7.
// Several vectors go through each stage together, since every stage waits for the one before.
INLINE void sine_vectors(float *out, const Words *phases, uint32_t vectors)
{
    Floats x[4];
    Floats square[4];
    Floats y[4];
    EACH_VECTOR
    {
        const Words doubled = phases[v] + phases[v];
        const Integers folded = (Integers)doubled ^ ((Integers)(phases[v] ^ doubled) >> 31);
        x[v] = __builtin_convertvector(folded, Floats) * 0x1p-31F;
    }
    EACH_VECTOR
    {
        square[v] = x[v] * x[v];
    }
    EACH_VECTOR
    {
        y[v] = 0.079434345F + square[v] * -0.004333095F;
    }
    EACH_VECTOR
    {
        y[v] = -0.645892850F + square[v] * y[v];
    }
    EACH_VECTOR
    {
        y[v] = 1.570791011F + square[v] * y[v];
    }
    EACH_VECTOR
    {
        store(out + v * LANES, x[v] * y[v]);
    }
}

static void sine(float *out, uint32_t phase, uint32_t step, uint32_t count)
{
    const uint32_t stride = step * LANES;
    Words first = (Words){LANE_NUMBERS} * step + phase;
    size_t at = 0;
    for (; at + 4 * LANES <= count; at += 4 * LANES, first += 4 * stride) {
        const Words phases[] = {first, first + stride, first + 2 * stride, first + 3 * stride};
        sine_vectors(out + at, phases, 4);
    }
    for (; at < count; at += LANES, first += stride) {
        sine_vectors(out + at, &first, 1);
    }
}

static void sine_of(float *out, const uint32_t *phases, uint32_t count)
{
    for (uint32_t i = 0; i < count; i += LANES) {
        Words vector;
        memcpy(&vector, phases + i, sizeof vector);
        sine_vectors(out + i, &vector, 1);
    }
}

// `b` may be NULL, for `factor` instead.
INLINE Words multiply_vectors(float *out, const float *a, const float *b, float factor, size_t at,
                              uint32_t vectors)
{
    Words found = {0};
    EACH_VECTOR
    {
        const size_t i = at + v * LANES;
        const Floats product = b ? load(a + i) * load(b + i) : load(a + i) * factor;
        store(out + i, product);
        found |= flaws(product);
    }
    return found;
}

INLINE bool multiply_all(float *out, const float *a, const float *b, float factor, uint32_t count)
{
    Words found = {0};
    size_t at = 0;
    for (; at + 4 * LANES <= count; at += 4 * LANES) {
        found |= multiply_vectors(out, a, b, factor, at, 4);
    }
    for (; at < count; at += LANES) {
        found |= multiply_vectors(out, a, b, factor, at, 1);
    }
    return any(found);
}

__attribute__((nonnull)) static bool multiply(float *out, const float *a, const float *b,
                                              uint32_t count)
{
    return multiply_all(out, a, b, 0, count);
}

static bool scale(float *out, const float *in, float factor, uint32_t count)
{
    return multiply_all(out, in, NULL, factor, count);
}

INLINE Words sum_vectors(float *out, const float *const *inputs, uint32_t input_count, uint32_t at,
                         uint32_t vectors)
{
    Floats totals[4];
    Words found = {0};
    EACH_VECTOR
    {
        totals[v] = load(inputs[0] + at + v * LANES);
    }
    for (uint32_t input = 1; input < input_count; ++input) {
        EACH_VECTOR
        {
            totals[v] += load(inputs[input] + at + v * LANES);
        }
    }
    EACH_VECTOR
    {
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
    Floats coefficients[FILTER_COEFFICIENTS];
    Floats memory[2] = {load(batch->memory[0] + lane), load(batch->memory[1] + lane)};
    Words found = {0};
    const uint32_t coefficient_count = two_poles ? FILTER_COEFFICIENTS : 2;
#pragma GCC unroll 7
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
