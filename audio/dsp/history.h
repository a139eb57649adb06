// The latest samples of a stream, always readable in one piece. Thread: the owner's.
#ifndef COLLA_AUDIO_DSP_HISTORY_H
#define COLLA_AUDIO_DSP_HISTORY_H

#include "base/arena.h"

#include <stdint.h>
#include <string.h>

// `samples` holds the ring twice over, end to end.
typedef struct History {
    float *samples;
    uint32_t size;
    uint32_t at;
} History;

static inline History history_make(Arena *arena, uint32_t size)
{
    return (History){.samples = ARENA_NEW(arena, float, 2 * (size_t)size), .size = size};
}

static inline void history_push(History *history, const float *samples, uint32_t count)
{
    while (count > 0) {
        const uint32_t room = history->size - history->at;
        const uint32_t part = count < room ? count : room;
        memcpy(history->samples + history->at, samples, part * sizeof(float));
        memcpy(history->samples + history->at + history->size, samples, part * sizeof(float));
        history->at = part == room ? 0 : history->at + part;
        samples += part;
        count -= part;
    }
}

static inline void history_push_one(History *history, float sample)
{
    history->samples[history->at] = history->samples[history->at + history->size] = sample;
    history->at = history->at + 1 == history->size ? 0 : history->at + 1;
}

// One past the newest sample; the `size` samples before it are valid.
static inline const float *history_end(const History *history)
{
    return history->samples + history->at + history->size;
}

#endif
