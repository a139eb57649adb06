#include "runtime/host/live/take_feed.h"

#include <math.h>
#include <string.h>

enum { CHUNK_FRAMES = 256, RING_BYTES = 1 << 23 };

// Only the last chunk is short. Its samples past `frames` are silent, and it is never released.
typedef struct Chunk {
    uint32_t frames;
    float samples[]; // channel after channel
} Chunk;

void take_feed_attach(TakeFeed *feed, Processor *processor, const Settings *settings, bool audible)
{
    feed->channel_count = settings->input_count;
    feed->followed_channel = settings->input_channel;
    feed->audible = audible && feed->followed_channel < feed->channel_count;
    ring_init(&feed->chunks, processor->arena, RING_BYTES);
    processor_add_source(processor, (InputSource){take_deliver, &feed->take});
    end_detector_attach(&feed->end, processor, true);
}

bool take_feed_fill(TakeFeed *feed)
{
    const size_t size_bytes = sizeof(Chunk) + sizeof(float) * CHUNK_FRAMES * feed->channel_count;
    for (Chunk *chunk; !feed->all_read && (chunk = ring_reserve(&feed->chunks, size_bytes));) {
        float *channels[MAX_INPUT_CHANNELS];
        memset(chunk, 0, size_bytes);
        for (uint32_t i = 0; i < feed->channel_count; ++i) {
            channels[i] = chunk->samples + i * CHUNK_FRAMES;
        }
        chunk->frames = take_read(&feed->take, channels, feed->channel_count, CHUNK_FRAMES);
        feed->all_read = chunk->frames < CHUNK_FRAMES;
        ring_commit(&feed->chunks);
    }
    return !feed->take.failed;
}

static void mix_in(const float *take, const Block *block)
{
    for (uint32_t channel = 0; channel < block->output_count && channel < 2; ++channel) {
        float *const output = block_output(block, channel);
        for (uint32_t i = 0; i < block->frames; ++i) {
            const float sum = output[i] + (isfinite(take[i]) ? take[i] : 0);
            output[i] = fminf(fmaxf(sum, -1), 1);
        }
    }
}

// Points `inputs` at what is left of the oldest chunk, and returns its frames. With none left it
// returns 0, and points them at a chunk of silence.
static uint32_t find_inputs(TakeFeed *feed, int64_t clock, const float **inputs)
{
    static const float silence[CHUNK_FRAMES] = {0};
    size_t size_bytes = 0;
    const Chunk *const chunk = ring_peek(&feed->chunks, &size_bytes);
    if (chunk && chunk->frames < CHUNK_FRAMES && feed->end.source_end == INT64_MAX) {
        feed->end.source_end = clock + chunk->frames;
    }
    const uint32_t left = chunk ? chunk->frames - feed->chunk_used : 0;
    for (uint32_t i = 0; i < feed->channel_count; ++i) {
        inputs[i] = left ? chunk->samples + i * CHUNK_FRAMES + feed->chunk_used : silence;
    }
    return left;
}

void take_feed_process(TakeFeed *feed, Processor *processor, const Block *block)
{
    const float *inputs[MAX_INPUT_CHANNELS];
    for (uint32_t done = 0; done < block->frames;) {
        const uint32_t left = find_inputs(feed, processor->clock, inputs);
        Block part = block_part(block, done, left ? left : CHUNK_FRAMES);
        part.inputs = inputs;
        part.input_count = feed->channel_count;
        part.input_offset = 0;
        processor_process(processor, &part);
        if (feed->audible && !processor_has_ended(processor)) {
            mix_in(block_input(&part, feed->followed_channel), &part);
        }
        if (left) {
            feed->chunk_used += part.frames;
        }
        if (feed->chunk_used == CHUNK_FRAMES) {
            feed->chunk_used = 0;
            ring_release(&feed->chunks);
        }
        done += part.frames;
    }
}
