// Keeps the output within full scale. It has one gain for all channels and no look-ahead, so it
// adds no latency, and leaves a signal within full scale untouched. Thread: the audio thread.
#ifndef COLLA_RUNTIME_REALTIME_LIMITER_H
#define COLLA_RUNTIME_REALTIME_LIMITER_H

#include "runtime/engine/block.h"

typedef struct Limiter {
    float release; // the share of the level that is left after a frame
    float level;   // by which it divides; 0 at rest
} Limiter;

Limiter limiter_make(double rate_hz);

// `peak` is that of the block's outputs.
void limiter_process(Limiter *limiter, const Block *block, float peak);

#endif
