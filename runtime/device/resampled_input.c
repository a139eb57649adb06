#include "runtime/device/resampled_input.h"

#include "audio/dsp/resampler.h"
#include "base/ring.h"
#include "runtime/engine/block.h"

#include <math.h>
#include <string.h>

enum { CHUNK_FRAMES = 512, RING_BYTES = 1 << 22 };
static const double JITTER_S = 0.003;
static const double MAX_DRIFT = 0.01;
// The steering is quick until it has learnt the drift, and then so slow that no pitch wavers.
static const double FIRST_RADIANS_PER_S = 1.5;
static const double LAST_RADIANS_PER_S = 0.1;
static const double SETTLING_S = 3;

typedef struct Chunk {
    double written_s;
    uint32_t block_frames; // of the block that it is part of
    uint32_t frames;
    float samples[]; // channel after channel
} Chunk;

struct ResampledInput {
    uint32_t channel_count;
    double from_hz, to_hz;
    Resampler resampler;
    Ring chunks;

    // The reader's own.
    float **waiting;
    uint32_t waiting_frames, room_frames;
    double fraction; // of a frame, past the first that waits
    double written_s;
    uint32_t write_frames, read_frames; // the longest blocks so far
    float **channels;
    bool is_flowing;
    double flowed_s;
    double error_s; // smoothed
    double drift;
};

ResampledInput *resampled_input_new(Arena *arena, uint32_t channel_count, double from_hz,
                                    double to_hz, uint32_t max_frames)
{
    ResampledInput *const input = ARENA_NEW(arena, ResampledInput, 1);
    ResamplerQuality quality = RESAMPLER_FINE;
    quality.any_phase = true;
    input->channel_count = channel_count;
    input->from_hz = from_hz;
    input->to_hz = to_hz;
    input->resampler =
        resampler_design(arena, kernels_find(NULL), (uint32_t)to_hz, (uint32_t)from_hz, quality);
    ring_init(&input->chunks, arena, RING_BYTES);
    input->room_frames = (uint32_t)(from_hz * (0.5 + 4 * max_frames / to_hz));
    input->waiting = channels_new(arena, channel_count, input->room_frames);
    input->channels = channels_new(arena, channel_count, max_frames);
    return input;
}

void resampled_input_write(ResampledInput *input, const float *const *channels, uint32_t frames,
                           double now_s)
{
    for (uint32_t done = 0; done < frames; done += CHUNK_FRAMES) {
        const uint32_t count = frames - done < CHUNK_FRAMES ? frames - done : CHUNK_FRAMES;
        Chunk *const chunk = ring_reserve(&input->chunks, sizeof *chunk + sizeof(float) * count *
                                                                              input->channel_count);
        if (!chunk) {
            return;
        }
        *chunk = (Chunk){now_s, frames, count};
        for (uint32_t i = 0; i < input->channel_count; ++i) {
            memcpy(chunk->samples + i * count, channels[i] + done, count * sizeof(float));
        }
        ring_commit(&input->chunks);
    }
}

static void discard(ResampledInput *input, uint32_t frames)
{
    input->waiting_frames -= frames;
    for (uint32_t i = 0; i < input->channel_count; ++i) {
        memmove(input->waiting[i], input->waiting[i] + frames,
                input->waiting_frames * sizeof(float));
    }
}

static void take_chunks(ResampledInput *input)
{
    size_t size_bytes = 0;
    for (const Chunk *chunk; (chunk = ring_peek(&input->chunks, &size_bytes));) {
        if (input->waiting_frames + chunk->frames > input->room_frames) {
            discard(input, input->waiting_frames / 2);
        }
        for (uint32_t i = 0; i < input->channel_count; ++i) {
            memcpy(input->waiting[i] + input->waiting_frames, chunk->samples + i * chunk->frames,
                   chunk->frames * sizeof(float));
        }
        input->waiting_frames += chunk->frames;
        input->written_s = chunk->written_s;
        if (chunk->block_frames > input->write_frames) {
            input->write_frames = chunk->block_frames;
        }
        ring_release(&input->chunks);
    }
}

double resampled_input_latency_s(const ResampledInput *input, double write_period_s,
                                 double read_period_s)
{
    return 1.5 * write_period_s + read_period_s + JITTER_S + input->resampler.taps / input->from_hz;
}

// How much further behind the writer it is than it should be, with what the card holds just now.
static double excess_s(const ResampledInput *input, double now_s, double *wanted_s)
{
    const double write_period_s = input->write_frames / input->from_hz;
    const double unwritten_s = fmin(fmax(now_s - input->written_s, 0), write_period_s);
    *wanted_s = resampled_input_latency_s(input, write_period_s, input->read_frames / input->to_hz);
    return (input->waiting_frames - input->fraction) / input->from_hz + unwritten_s - *wanted_s;
}

// A critically damped loop. Returns the frames to read for each that is made.
static double steer(ResampledInput *input, double error_s, double elapsed_s)
{
    const double radians_per_s =
        fmax(FIRST_RADIANS_PER_S / (1 + input->flowed_s / SETTLING_S), LAST_RADIANS_PER_S);
    input->flowed_s += elapsed_s;
    input->error_s += fmin(8 * radians_per_s * elapsed_s, 1) * (error_s - input->error_s);
    input->drift += radians_per_s * radians_per_s * input->error_s * elapsed_s;
    input->drift = fmin(fmax(input->drift, -MAX_DRIFT), MAX_DRIFT);
    const double pull = fmin(fmax(2 * radians_per_s * input->error_s, -MAX_DRIFT), MAX_DRIFT);
    return input->from_hz / input->to_hz * (1 + input->drift + pull);
}

static void interpolate(ResampledInput *input, uint32_t frames, double step)
{
    for (uint32_t channel = 0; channel < input->channel_count; ++channel) {
        for (uint32_t i = 0; i < frames; ++i) {
            const double place = input->fraction + i * step;
            input->channels[channel][i] = resampler_between(
                &input->resampler, input->waiting[channel] + (size_t)place, place - floor(place));
        }
    }
    const double end = input->fraction + frames * step;
    input->fraction = end - floor(end);
    discard(input, (uint32_t)end);
}

const float *const *resampled_input_read(ResampledInput *input, uint32_t frames, double now_s,
                                         bool *dropout)
{
    take_chunks(input);
    if (frames > input->read_frames) {
        input->read_frames = frames;
    }
    double wanted_s = 0;
    double error_s = excess_s(input, now_s, &wanted_s);
    // At the start, and after a stall of the reader, it goes straight to its place.
    if (error_s >= (input->is_flowing ? wanted_s : 0)) {
        *dropout |= input->is_flowing;
        discard(input, (uint32_t)(error_s * input->from_hz));
        input->is_flowing = true;
        input->error_s = error_s = 0;
    }
    const double step = input->is_flowing ? steer(input, error_s, frames / input->to_hz) : 0;
    if (input->is_flowing && frames * step + 1 + input->resampler.taps > input->waiting_frames) {
        *dropout = true;
        input->is_flowing = false;
        input->flowed_s /= 2;
    }
    if (input->is_flowing) {
        interpolate(input, frames, step);
    }
    for (uint32_t i = 0; i < input->channel_count && !input->is_flowing; ++i) {
        memset(input->channels[i], 0, frames * sizeof(float));
    }
    return (const float *const *)input->channels;
}
