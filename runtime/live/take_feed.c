#include "runtime/live/take_feed.h"

#include <math.h>
#include <string.h>

enum { CHUNK_FRAMES = 256, RING_BYTES = 1 << 23 };

// Only the last chunk is short. Its samples past `frames` are silent, and it is never released.
typedef struct Chunk {
    uint32_t frames;
    float samples[]; // channel after channel
} Chunk;

void take_feed_init(TakeFeed *feed, Run *run)
{
    feed->channel_count = run->settings.input_count;
    feed->audible = !run->options->mute_take && feed->channel_count;
    ring_init(&feed->chunks, &run->arena, RING_BYTES);
    course_init(&feed->course, &run->stage, true, feed->take.inputs, feed->take.input_count);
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

static void mix_in(const float *take, uint32_t output_count, float *const *outputs, uint32_t frames)
{
    for (uint32_t channel = 0; channel < output_count && channel < 2; ++channel) {
        for (uint32_t i = 0; i < frames; ++i) {
            const float sum = outputs[channel][i] + (isfinite(take[i]) ? take[i] : 0);
            outputs[channel][i] = fminf(fmaxf(sum, -1), 1);
        }
    }
}

void take_feed_process(TakeFeed *feed, Stage *stage, float *const *outputs, uint32_t offset,
                       uint32_t frames)
{
    static const float silence[CHUNK_FRAMES] = {0};
    const Settings *const settings = stage->settings;
    while (frames) {
        size_t size_bytes = 0;
        const Chunk *const chunk = ring_peek(&feed->chunks, &size_bytes);
        if (chunk && chunk->frames < CHUNK_FRAMES && feed->course.source_end == INT64_MAX) {
            feed->course.source_end = stage->clock + chunk->frames;
        }
        const uint32_t left = chunk ? chunk->frames - feed->chunk_used : 0;
        const uint32_t most = left ? left : CHUNK_FRAMES;
        const uint32_t span = most < frames ? most : frames;
        const float *inputs[MAX_INPUT_CHANNELS];
        float *span_outputs[AUDIO_MAX_CHANNELS];
        for (uint32_t i = 0; i < feed->channel_count; ++i) {
            inputs[i] = left ? chunk->samples + i * CHUNK_FRAMES + feed->chunk_used : silence;
        }
        for (uint32_t i = 0; i < settings->output_count; ++i) {
            span_outputs[i] = outputs[i] + offset;
        }
        course_process(&feed->course, stage, inputs, span_outputs, 0, span);
        if (feed->audible && settings->input_channel < feed->channel_count &&
            stage->clock < stage->end_sample) {
            mix_in(inputs[settings->input_channel], settings->output_count, span_outputs, span);
        }
        feed->chunk_used += left ? span : 0;
        if (feed->chunk_used == CHUNK_FRAMES) {
            feed->chunk_used = 0;
            ring_release(&feed->chunks);
        }
        offset += span;
        frames -= span;
    }
}
