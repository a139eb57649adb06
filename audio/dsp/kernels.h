// The inner loops, built once for each instruction set and chosen at run time. Every set gives the
// same bits. Thread: any.
//
// A kernel works on whole vectors, so it may read and write up to KERNEL_PAD floats past `count`.
#ifndef COLLA_AUDIO_DSP_KERNELS_H
#define COLLA_AUDIO_DSP_KERNELS_H

#include <stdbool.h>
#include <stdint.h>

enum { KERNEL_PAD = 16, KERNEL_BATCH = 16, KERNEL_DOT_STEP = 8, FILTER_COEFFICIENTS = 7 };

enum { SINE_GROUP_FRAMES = 16, SINE_FRAMES = 4 * SINE_GROUP_FRAMES };

// How far a steady sine turns within a group of samples. With the sine and cosine at the group's
// start, each sample is then two products.
typedef struct SineGroup {
    float sines[SINE_GROUP_FRAMES], cosines[SINE_GROUP_FRAMES];
} SineGroup;

// Recursive filters that run side by side, one in each lane. Unused lanes must still point at
// readable and writable samples.
typedef struct FilterBatch {
    const float *inputs[KERNEL_BATCH];
    float *outputs[KERNEL_BATCH];
    float coefficients[FILTER_COEFFICIENTS][KERNEL_BATCH];
    float memory[2][KERNEL_BATCH];
    uint32_t count;
} FilterBatch;

// A kernel that returns bool says whether its output may hold a NaN or an infinity.
typedef struct Kernels {
    const char *name;
    // Phases are in 2^-32 turns.
    // Makes SINE_FRAMES samples of a steady sine, whose groups start `group_step` apart.
    void (*sine)(float *out, const SineGroup *group, uint32_t phase, uint32_t group_step);
    void (*sine_of)(float *out, const uint32_t *phases, uint32_t count);
    bool (*multiply)(float *out, const float *a, const float *b, uint32_t count);
    bool (*scale)(float *out, const float *in, float factor, uint32_t count);
    // Adds in the order given. `out` may be the first of the inputs.
    bool (*sum)(float *out, const float *const *inputs, uint32_t input_count, uint32_t count);
    bool (*suspect)(const float *in, uint32_t count);
    // `count` is a multiple of KERNEL_DOT_STEP, and nothing past it is read.
    float (*dot)(const float *a, const float *b, uint32_t count);
    // The same for `count` windows that start `window_step` apart, into every `out_step`th float.
    void (*dots)(float *out, uint32_t out_step, const float *windows, uint32_t window_step,
                 const float *taps, uint32_t tap_count, uint32_t count);
    // sum += a * b, for `count` complex numbers whose imaginary parts lie `count` floats on.
    // `count` is a multiple of KERNEL_PAD.
    void (*add_products)(float *sum, const float *a, const float *b, uint32_t count);
    bool (*onepoles)(FilterBatch *batch, uint32_t count);
    bool (*twopoles)(FilterBatch *batch, uint32_t count);
} Kernels;

// One sample of each filter, for floats and vectors alike, so that a batch changes no bit.
#define ONEPOLE_STEP(x, c, m) ((m)[0] = (c)[0] * (x) + (c)[1] * (m)[0], (x) = (m)[0])
// A state-variable filter with trapezoidal integrators; c[3..5] blend its three responses, and
// c[6] scales its input.
#define TWOPOLE_STEP(Type, x, c, m)                                                                \
    do {                                                                                           \
        const Type drive = (c)[6] * (x) - (m)[1];                                                  \
        const Type band = (c)[0] * (m)[0] + (c)[1] * drive;                                        \
        const Type low = (m)[1] + ((c)[1] * (m)[0] + (c)[2] * drive);                              \
        (m)[0] = band + band - (m)[0];                                                             \
        (m)[1] = low + low - (m)[1];                                                               \
        (x) = (c)[3] * (x) + (c)[4] * band + (c)[5] * low;                                         \
    } while (0)

extern const Kernels kernels_portable, kernels_avx2, kernels_avx512;

// The set with this name, or the fastest if `name` is NULL. NULL if this processor lacks it.
const Kernels *kernels_find(const char *name);

#endif
