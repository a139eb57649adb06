// Seeded random numbers (SplitMix64), the same on every machine. Thread: any.
#ifndef COLLA_BASE_RANDOM_H
#define COLLA_BASE_RANDOM_H

#include <math.h>
#include <stdint.h>

// Any state is a good seed.
typedef struct Random {
    uint64_t state;
} Random;

// As if so many had been drawn.
static inline void random_skip(Random *random, uint64_t count)
{
    random->state += count * 0x9E3779B97F4A7C15U;
}

static inline uint64_t random_bits(Random *random)
{
    random_skip(random, 1);
    uint64_t bits = random->state;
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31U);
}

// In [0, 1).
static inline double random_unit(Random *random)
{
    return (double)(random_bits(random) >> 11U) * 0x1p-53;
}

// Mean 0, deviation 1.
static inline double random_normal(Random *random)
{
    const double radius = sqrt(-2 * log(1 - random_unit(random)));
    return radius * cos(2 * M_PI * random_unit(random));
}

#endif
