// Bounds that compile to one instruction each. fminf and fmaxf must mind NaNs, and so are calls.
// Thread: any.
#ifndef COLLA_LISTENER_CLAMP_H
#define COLLA_LISTENER_CLAMP_H

static inline float larger(float a, float b)
{
    return a > b ? a : b;
}

static inline float smaller(float a, float b)
{
    return a < b ? a : b;
}

static inline float clamped(float x, float least, float most)
{
    return smaller(larger(x, least), most);
}

#endif
