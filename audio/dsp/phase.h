// Phases as whole numbers of 2^-64 turns, which wrap by themselves and never drift. Thread: any.
#ifndef COLLA_AUDIO_DSP_PHASE_H
#define COLLA_AUDIO_DSP_PHASE_H

#include <math.h>
#include <stdint.h>

static inline uint64_t phase_of_turns(double turns)
{
    if (!(fabs(turns) < 1)) {
        turns = isfinite(turns) ? fmod(turns, 1) : 0;
    }
    return 2 * (uint64_t)(int64_t)(turns * 0x1p63);
}

#define PHASE_QUARTER_TURN (UINT64_C(1) << 62U)

// Taylor's series on the nearest quarter turn to zero, which is within 1e-9.
static inline double phase_sine(uint64_t phase)
{
    const uint64_t folded = (phase ^ phase << 1U) >> 63U ? 2 * PHASE_QUARTER_TURN - phase : phase;
    const double x = (double)(int64_t)folded * (M_PI * 0x1p-63);
    const double square = x * x;
    double total = 1;
#pragma GCC unroll 6
    for (int32_t n = 12; n > 0; n -= 2) {
        total = 1 - total * (square * (1.0 / (n * (n + 1))));
    }
    return x * total;
}

#endif
