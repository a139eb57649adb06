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

// From -pi to pi.
static inline double phase_radians(uint64_t phase)
{
    return (double)(int64_t)phase * (M_PI * 0x1p-63);
}

#endif
