// The kernels for AVX-512; built on x86-64 only.
#include <immintrin.h>

#define LANES 16
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define ZIP_LOW 0, 16, 1, 17, 4, 20, 5, 21, 8, 24, 9, 25, 12, 28, 13, 29
#define ZIP_HIGH 2, 18, 3, 19, 6, 22, 7, 23, 10, 26, 11, 27, 14, 30, 15, 31
#define FOURS_LOW 0, 1, 2, 3, 16, 17, 18, 19, 4, 5, 6, 7, 20, 21, 22, 23
#define FOURS_HIGH 8, 9, 10, 11, 24, 25, 26, 27, 12, 13, 14, 15, 28, 29, 30, 31
#define ANY_BITS(v) (_mm512_test_epi32_mask((__m512i)(v), (__m512i)(v)) != 0)
#define KERNELS kernels_avx512
#define KERNELS_NAME "avx512"
#include "audio/dsp/kernels_body.h"
