// The kernels, written once for vectors of LANES floats. Each kernels_*.c defines LANES, the test
// ANY_BITS, the names of its set and five lists of lanes, then includes this file. ZIP_LOW and
// ZIP_HIGH interleave two vectors within each four lanes; FOURS_LOW and FOURS_HIGH, four at a time.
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

// Folds the turn onto a quarter either side of zero, where a minimax polynomial is within 1e-8.
INLINE Floats sine_vector(Words phases)
{
    const Words doubled = phases + phases;
    const Integers folded = (Integers)doubled ^ ((Integers)(phases ^ doubled) >> 31);
    const Floats x = __builtin_convertvector(folded, Floats) * 0x1p-31F;
    const Floats square = x * x;
    const Floats high = -0.00467376557F + square * 0.00015148419F;
    const Floats low = -0.64596371106F + square * 0.07968967928F;
    return x * (1.57079631847F + square * (low + square * square * high));
}

static void sine(float *out, const SineGroup *group, uint32_t phase, uint32_t group_step)
{
    enum { GROUPS = SINE_FRAMES / SINE_GROUP_FRAMES, QUARTER_TURN = 1 << 30 };
    float starts[2 * GROUPS + LANES]; // the groups' sines, then their cosines
    const Words lanes = {LANE_NUMBERS};
    const Words phases = lanes % GROUPS * group_step + phase;
#pragma GCC unroll 2
    for (uint32_t at = 0; at < 2 * GROUPS; at += LANES) {
        store(starts + at, sine_vector(phases + (lanes + at) / GROUPS * QUARTER_TURN));
    }
#pragma GCC unroll 4
    for (uint32_t at = 0; at < SINE_GROUP_FRAMES; at += LANES) {
        const Floats sines = load(group->sines + at);
        const Floats cosines = load(group->cosines + at);
#pragma GCC unroll 4
        for (uint32_t i = 0; i < GROUPS; ++i) {
            store(out + i * SINE_GROUP_FRAMES + at,
                  starts[i] * cosines + starts[GROUPS + i] * sines);
        }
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

typedef float Four __attribute__((vector_size(4 * 4)));
// As much of a step of a dot product as one register holds.
typedef float Part __attribute__((vector_size(4 * (LANES < KERNEL_DOT_STEP ? 4 : 8))));

// Eight partial sums in every set, since the order of the additions decides the bits.
INLINE void dot_vectors(Four *halves, const float *windows, size_t window_step, const float *taps,
                        uint32_t tap_count, uint32_t vectors)
{
    enum { PARTS = KERNEL_DOT_STEP * sizeof(float) / sizeof(Part) };
    Part sums[4][PARTS] = {{{0}}};
    for (size_t i = 0; i < tap_count; i += KERNEL_DOT_STEP) {
#pragma GCC unroll 2
        for (size_t part = 0; part < PARTS; ++part) {
            Part weights;
            memcpy(&weights, taps + i + 4 * part, sizeof weights);
            EACH_VECTOR
            {
                Part samples;
                memcpy(&samples, windows + v * window_step + i + 4 * part, sizeof samples);
                sums[v][part] += samples * weights;
            }
        }
    }
    EACH_VECTOR
    {
        halves[v] = __builtin_shufflevector(sums[v][0], sums[v][PARTS - 1], 0, 1, 2, 3) +
                    __builtin_shufflevector(sums[v][0], sums[v][PARTS - 1], 4, 5, 6, 7);
    }
}

static float dot(const float *a, const float *b, uint32_t count)
{
    Four half;
    dot_vectors(&half, a, 0, b, count, 1);
    return (half[0] + half[2]) + (half[1] + half[3]);
}

INLINE Four add_halves(Four a, Four b)
{
    return __builtin_shufflevector(a, b, 0, 1, 4, 5) + __builtin_shufflevector(a, b, 2, 3, 6, 7);
}

static void dots(float *out, uint32_t out_step, const float *windows, uint32_t window_step,
                 const float *taps, uint32_t tap_count, uint32_t count)
{
    size_t at = 0;
    for (; at + 4 <= count; at += 4) {
        Four halves[4];
        dot_vectors(halves, windows + at * window_step, window_step, taps, tap_count, 4);
        const Four low = add_halves(halves[0], halves[1]);
        const Four high = add_halves(halves[2], halves[3]);
        const Four totals = __builtin_shufflevector(low, high, 0, 2, 4, 6) +
                            __builtin_shufflevector(low, high, 1, 3, 5, 7);
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; ++i) {
            out[(at + i) * out_step] = totals[i];
        }
    }
    for (; at < count; ++at) {
        out[at * out_step] = dot(windows + at * window_step, taps, tap_count);
    }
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

// Interleaving rows two apart, twice, turns each square of 4 by 4 over. Interleaving the squares of
// the two halves of the rows, once for each further bit of LANES, then puts them in their places.
INLINE void transpose(Floats rows[LANES])
{
#pragma GCC unroll 4
    for (uint32_t round = 0; round < (uint32_t)__builtin_ctz(LANES); ++round) {
        Floats zipped[LANES];
#pragma GCC unroll 8
        for (uint32_t pair = 0; pair < LANES / 2; ++pair) {
            if (round < 2) {
                const Floats *const first = rows + pair / 2 * 4 + pair % 2;
                zipped[2 * pair] = __builtin_shufflevector(first[0], first[2], ZIP_LOW);
                zipped[2 * pair + 1] = __builtin_shufflevector(first[0], first[2], ZIP_HIGH);
            } else {
                Floats *const first = zipped + pair / 4 * 8 + pair % 4;
                first[0] = __builtin_shufflevector(rows[pair], rows[pair + LANES / 2], FOURS_LOW);
                first[4] = __builtin_shufflevector(rows[pair], rows[pair + LANES / 2], FOURS_HIGH);
            }
        }
#pragma GCC unroll 16
        for (uint32_t i = 0; i < LANES; ++i) {
            rows[i] = zipped[i];
        }
    }
}

// Runs LANES filters for `count` samples from `at`, which is at most LANES.
INLINE Words filter_tile(FilterBatch *batch, size_t lane, size_t at, uint32_t count, bool two_poles)
{
    Floats coefficients[FILTER_COEFFICIENTS];
    Floats memory[2] = {load(batch->memory[0] + lane), load(batch->memory[1] + lane)};
    Floats rows[LANES];
    Words found = {0};
    const uint32_t coefficient_count = two_poles ? FILTER_COEFFICIENTS : 2;
#pragma GCC unroll 7
    for (uint32_t i = 0; i < coefficient_count; ++i) {
        coefficients[i] = load(batch->coefficients[i] + lane);
    }
#pragma GCC unroll 16
    for (uint32_t i = 0; i < LANES; ++i) {
        rows[i] = load(batch->inputs[lane + i] + at);
    }
    transpose(rows);
#pragma GCC unroll 16
    for (uint32_t i = 0; i < LANES; ++i) {
        if (i < count && two_poles) {
            TWOPOLE_STEP(Floats, rows[i], coefficients, memory);
            found |= flaws(rows[i]);
        } else if (i < count) {
            ONEPOLE_STEP(rows[i], coefficients, memory);
        }
    }
    transpose(rows);
#pragma GCC unroll 16
    for (uint32_t i = 0; i < LANES; ++i) {
        store(batch->outputs[lane + i] + at, rows[i]);
    }
    store(batch->memory[0] + lane, memory[0]);
    if (two_poles) {
        store(batch->memory[1] + lane, memory[1]);
    }
    return found;
}

// Tiles of different filters take turns, since each sample of one must wait for the one before.
INLINE bool filter_all(FilterBatch *batch, uint32_t count, bool two_poles)
{
    const uint32_t lane_count = batch->count;
    Words found = {0};
    uint32_t at = 0;
    for (; at + LANES <= count; at += LANES) {
        for (uint32_t lane = 0; lane < lane_count; lane += LANES) {
            found |= filter_tile(batch, lane, at, LANES, two_poles);
        }
    }
    for (uint32_t lane = 0; lane < lane_count; lane += LANES) {
        if (at < count) {
            found |= filter_tile(batch, lane, at, count - at, two_poles);
        }
        found |= flaws(load(batch->memory[0] + lane));
    }
    return any(found);
}

static bool onepoles(FilterBatch *batch, uint32_t count)
{
    return filter_all(batch, count, false);
}

static bool twopoles(FilterBatch *batch, uint32_t count)
{
    return filter_all(batch, count, true);
}

const Kernels KERNELS = {KERNELS_NAME, sine, sine_of, multiply,     scale,    sum,
                         suspect,      dot,  dots,    add_products, onepoles, twopoles};
