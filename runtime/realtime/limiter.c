#include "runtime/realtime/limiter.h"

#include <math.h>

static const double RELEASE_S = 0.2;

Limiter limiter_make(double rate_hz)
{
    return (Limiter){.release = (float)(1 - 1 / (RELEASE_S * rate_hz))};
}

void limiter_process(Limiter *limiter, const Block *block, float peak)
{
    if (peak <= 1 && limiter->level == 0) {
        return;
    }
    for (uint32_t i = 0; i < block->frames; ++i) {
        float level = limiter->level * limiter->release;
        for (uint32_t channel = 0; channel < block->output_count; ++channel) {
            level = fmaxf(level, fabsf(block_output(block, channel)[i]));
        }
        limiter->level = level > 1 ? level : 0;
        for (uint32_t channel = 0; channel < block->output_count && level > 1; ++channel) {
            block_output(block, channel)[i] /= level;
        }
    }
}
