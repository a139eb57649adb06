// A logarithm with no branch or call, so that a loop of them is vectorised. Thread: any.
#ifndef COLLA_LISTENER_SOUND_QUICK_LOG_H
#define COLLA_LISTENER_SOUND_QUICK_LOG_H

#include <math.h>
#include <stdint.h>

// The natural logarithm of a positive, normal number, within 1e-5.
static inline float quick_log(float x)
{
    enum { ROOT_HALF_BITS = 0x3F3504F3, MANTISSA_BITS = 23, ONE = 1 << MANTISSA_BITS };
    union {
        float number;
        int32_t bits;
    } part = {x};
    // Taking out this power of two leaves a number within a factor of root 2 from 1.
    const int32_t exponent = (part.bits - ROOT_HALF_BITS) >> MANTISSA_BITS;
    part.bits -= exponent * ONE;
    const float z = (part.number - 1) / (part.number + 1);
    return (float)exponent * (float)M_LN2 + z * (2 + z * z * (2.0F / 3 + z * z * (2.0F / 5)));
}

#endif
