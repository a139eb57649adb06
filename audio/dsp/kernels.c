// The portable kernels, and the choice among the sets.
#define LANES 4
#define LANE_NUMBERS 0, 1, 2, 3
#define ZIP_LOW 0, 4, 1, 5
#define ZIP_HIGH 2, 6, 3, 7
#define FOURS_LOW 0, 1, 2, 3
#define FOURS_HIGH 4, 5, 6, 7
#define ANY_BITS(v) (((v)[0] | (v)[1] | (v)[2] | (v)[3]) != 0)
#define KERNELS kernels_portable
#define KERNELS_NAME "portable"
#include "audio/dsp/kernels_body.h"

const Kernels *kernels_find(const char *name)
{
    const Kernels *const sets[] = {
#ifdef __x86_64__
        __builtin_cpu_supports("avx512f") ? &kernels_avx512 : NULL,
        __builtin_cpu_supports("avx2") ? &kernels_avx2 : NULL,
#endif
        &kernels_portable};
    for (size_t i = 0; i < sizeof sets / sizeof *sets; ++i) {
        if (sets[i] && (!name || strcmp(name, sets[i]->name) == 0)) {
            return sets[i];
        }
    }
    return NULL;
}
