// One dense layer of a neural network, on the widest vectors that the processor has. AVX2 and
// AVX-512 give the same bits; without fused multiply-add the last ones differ. Thread: any.
#ifndef COLLA_LISTENER_SOUND_DENSE_H
#define COLLA_LISTENER_SOUND_DENSE_H

#include <stdbool.h>
#include <stddef.h>

enum { DENSE_ROWS = 4 };

typedef struct Dense {
    const float *weights; // a row for each input, then a row of biases
    size_t input_count;
    size_t input_stride; // between rows of input
    size_t output_count; // 8, 16, 32, or a multiple of 48
    bool rectifies;
} Dense;

// Works on DENSE_ROWS rows at a time, so it may run a little past a `row_count` above 1.
typedef void DenseFunction(Dense layer, size_t row_count, const float *inputs, float *outputs);

DenseFunction dense_portable;
DenseFunction *dense_fastest(void);

#endif
