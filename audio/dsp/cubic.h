// Lagrange's cubic interpolation. It never gains, so feedback through it dies away. Thread: any.
#ifndef COLLA_AUDIO_DSP_CUBIC_H
#define COLLA_AUDIO_DSP_CUBIC_H

// The value at `share` of the way from `from` to `to`.
static inline float cubic_between(float before, float from, float to, float after, float share)
{
    const float slope = to - from;
    const float bend = (after - before - 3 * slope) * share + (after + 2 * before - 3 * from);
    return from + share * (slope - (1 - share) * (1.0F / 6) * bend);
}

#endif
