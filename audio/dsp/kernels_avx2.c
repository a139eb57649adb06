// The kernels for AVX2; built on x86-64 only.
#include <immintrin.h>

#define LANES 8
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7
#define ZIP_LOW 0, 8, 1, 9, 4, 12, 5, 13
#define ZIP_HIGH 2, 10, 3, 11, 6, 14, 7, 15
#define FOURS_LOW 0, 1, 2, 3, 8, 9, 10, 11
#define FOURS_HIGH 4, 5, 6, 7, 12, 13, 14, 15
#define ANY_BITS(v) (!_mm256_testz_si256((__m256i)(v), (__m256i)(v)))
#define KERNELS kernels_avx2
#define KERNELS_NAME "avx2"
#include "audio/dsp/kernels_body.h"
