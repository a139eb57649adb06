// Some frames of a host's input and output channels. Thread: any, but for channels_new.
#ifndef COLLA_RUNTIME_ENGINE_BLOCK_H
#define COLLA_RUNTIME_ENGINE_BLOCK_H

#include "base/arena.h"

#include <stdint.h>

typedef struct Block {
    const float *const *inputs;
    uint32_t input_count;
    float *const *outputs;
    uint32_t output_count;
    uint32_t frames;
    uint32_t input_offset; // where the frames start in each channel
    uint32_t output_offset;
} Block;

// Loading thread. Silent channels, for a host's blocks.
static inline float **channels_new(Arena *arena, uint32_t channel_count, size_t frames)
{
    float **const channels = ARENA_NEW(arena, float *, channel_count);
    for (uint32_t i = 0; i < channel_count; ++i) {
        channels[i] = ARENA_NEW(arena, float, frames);
    }
    return channels;
}

static inline const float *block_input(const Block *block, uint32_t channel)
{
    return block->inputs[channel] + block->input_offset;
}

static inline float *block_output(const Block *block, uint32_t channel)
{
    return block->outputs[channel] + block->output_offset;
}

// What follows the first `skipped` frames, up to `max_frames` of it.
static inline Block block_part(const Block *block, uint32_t skipped, int64_t max_frames)
{
    Block part = *block;
    part.input_offset += skipped;
    part.output_offset += skipped;
    part.frames -= skipped;
    if (part.frames > max_frames) {
        part.frames = (uint32_t)max_frames;
    }
    return part;
}

#endif
