#include "runtime/host/live/take_feed.h"

#include <math.h>
#include <string.h>

enum { CHUNK_FRAMES = 256, RING_BYTES = 1 << 23, MAX_CHUNKS_DROPPED = 512 };

static const double FADE_S = 0.005;

// Only the last chunk is short. Its samples past `frames` are silent, and it is released only for
// the next turn of a loop.
typedef struct Chunk {
    uint32_t frames;
    uint32_t turn;
    float samples[]; // channel after channel
} Chunk;

void take_feed_attach(TakeFeed *feed, Processor *processor, const Settings *settings,
                      PassageRun *passage, bool audible)
{
    feed->passage = passage;
    feed->gain = passage->take_start_frame ? 0 : 1;
    feed->channel_count = settings->input_count;
    feed->followed_channel = settings->input_channel;
    feed->audible = audible && feed->followed_channel < feed->channel_count;
    ring_init(&feed->chunks, processor->arena, RING_BYTES);
    processor_add_source(processor, (InputSource){take_deliver, &feed->take});
    if (passage->loops_take) {
        feed->end.source_end = INT64_MAX;
    } else {
        end_detector_attach(&feed->end, processor, true);
    }
}

bool take_feed_fill(TakeFeed *feed)
{
    const size_t size_bytes = sizeof(Chunk) + sizeof(float) * CHUNK_FRAMES * feed->channel_count;
    const uint32_t turn = atomic_load(&feed->passage->turn);
    if (turn != feed->turn) {
        feed->turn = turn;
        feed->all_read = !take_seek(&feed->take, feed->passage->take_start_frame);
    }
    for (Chunk *chunk; !feed->all_read && (chunk = ring_reserve(&feed->chunks, size_bytes));) {
        float *channels[MAX_INPUT_CHANNELS];
        memset(chunk, 0, size_bytes);
        for (uint32_t i = 0; i < feed->channel_count; ++i) {
            channels[i] = chunk->samples + i * CHUNK_FRAMES;
        }
        chunk->turn = turn;
        chunk->frames = take_read(&feed->take, channels, feed->channel_count, CHUNK_FRAMES);
        feed->all_read = chunk->frames < CHUNK_FRAMES;
        ring_commit(&feed->chunks);
    }
    return !feed->take.failed;
}

// A passage begins and ends in the middle of the take, so that is faded.
static void mix_in(TakeFeed *feed, const Processor *processor, const Block *block)
{
    const PassageRun *const passage = feed->passage;
    const bool is_heard = processor->clock > passage->opening_sample &&
                          passage_take_runs(passage) &&
                          !engine_transport(processor->engine).passage_is_over;
    const float step = (float)((is_heard ? 1 : -1) / (FADE_S * processor->rate_hz));
    const float *const take = block_input(block, feed->followed_channel);
    for (uint32_t i = 0; i < block->frames; ++i) {
        feed->gain = fminf(fmaxf(feed->gain + step, 0), 1);
        for (uint32_t channel = 0; channel < block->output_count && channel < 2; ++channel) {
            float *const output = block_output(block, channel) + i;
            const float sum = *output + (isfinite(take[i]) ? feed->gain * take[i] : 0);
            *output = fminf(fmaxf(sum, -1), 1);
        }
    }
}

// Drops a few of the chunks that were read for an earlier turn. True once they are all gone, and
// the take is there again.
static bool drop_earlier_turn(TakeFeed *feed)
{
    const uint32_t turn = atomic_load(&feed->passage->turn);
    for (uint32_t i = 0; i < MAX_CHUNKS_DROPPED; ++i) {
        size_t size_bytes = 0;
        const Chunk *const chunk = ring_peek(&feed->chunks, &size_bytes);
        if (!chunk || chunk->turn == turn) {
            return chunk != NULL;
        }
        ring_release(&feed->chunks);
        feed->chunk_used = 0;
        feed->end.source_end = INT64_MAX;
    }
    return false;
}

// Returns how many frames may be run before it is called again.
static int64_t turn_loop(TakeFeed *feed, Processor *processor)
{
    if (!feed->passage->loops_take) {
        return INT64_MAX;
    }
    const bool is_rewound = drop_earlier_turn(feed);
    if (processor->clock % PROCESSOR_SPAN_FRAMES == 0) {
        passage_step_turn(feed->passage, processor, processor->clock >= feed->end.source_end,
                          is_rewound);
    }
    return passage_frames_to_step(processor);
}

// Points `inputs` at what is left of the oldest chunk, and returns its frames. With none left it
// returns 0, and points them at a chunk of silence.
static uint32_t find_inputs(TakeFeed *feed, int64_t clock, const float **inputs)
{
    static const float silence[CHUNK_FRAMES] = {0};
    size_t size_bytes = 0;
    const Chunk *const chunk =
        passage_take_runs(feed->passage) ? ring_peek(&feed->chunks, &size_bytes) : NULL;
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
        const int64_t most = turn_loop(feed, processor);
        const uint32_t left = find_inputs(feed, processor->clock, inputs);
        const uint32_t frames = left ? left : CHUNK_FRAMES;
        Block part = block_part(block, done, most < frames ? most : frames);
        part.inputs = inputs;
        part.input_count = feed->channel_count;
        part.input_offset = 0;
        processor_process(processor, &part);
        if (feed->audible && !processor_has_ended(processor)) {
            mix_in(feed, processor, &part);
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
