// The kernels for AVX-512; built on x86-64 only.
#include <immintrin.h>

#define LANES 16
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#define ANY_BITS(v) (_mm512_test_epi32_mask((__m512i)(v), (__m512i)(v)) != 0)
#define KERNELS kernels_avx512
#define KERNELS_NAME "avx512"
#include "audio/dsp/kernels_body.h"
