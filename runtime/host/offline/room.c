// Overlap-save convolution in partitions that grow. What a partition of n frames adds is known n
// frames ahead if it starts n or more into the response, so each tier starts at its own size.
#include "runtime/host/offline/room.h"

#include "audio/dsp/fourier.h"

#include <math.h>
#include <string.h>

enum { GROWTH = 8, MAX_TIERS = 4 };

// The partitions of one size.
typedef struct Tier {
    uint32_t frames;
    uint32_t partition_count;
    uint32_t newest; // of the past windows
    Fourier *fourier;
    float *windows;          // for each path, its last two blocks
    float complex *past;     // for each path, the spectra of its last windows
    float complex *response; // for each path, those of its partitions
    float *echo;             // of the present block
} Tier;

struct Room {
    uint32_t path_count; // 1 if all the outputs share a response
    int64_t clock;
    Tier tiers[MAX_TIERS];
    uint32_t tier_count;
};

static size_t spectrum_at(const Tier *tier, uint32_t path, uint32_t partition)
{
    return ((size_t)path * tier->partition_count + partition) * (tier->frames + 1);
}

static void transform_response(const Tier *tier, const Impulse *impulse, uint32_t path)
{
    const Fourier *const fourier = tier->fourier;
    for (uint32_t partition = 0; partition < tier->partition_count; ++partition) {
        const size_t first = (size_t)(partition + 1) * tier->frames;
        memset(fourier->samples, 0, fourier->size * sizeof(float));
        for (size_t i = 0; i < tier->frames && first + i < impulse->frames; ++i) {
            fourier->samples[i] = impulse->channels[path][first + i] / (float)fourier->size;
        }
        fourier_forward(fourier);
        memcpy(tier->response + spectrum_at(tier, path, partition), fourier->bins,
               (tier->frames + 1) * sizeof *fourier->bins);
    }
}

static void add_tier(Room *room, Arena *arena, const Impulse *impulse, uint32_t frames)
{
    Tier *const tier = &room->tiers[room->tier_count++];
    tier->frames = frames;
    tier->partition_count = (uint32_t)((impulse->frames - 1) / frames);
    if (room->tier_count < MAX_TIERS && tier->partition_count >= GROWTH) {
        tier->partition_count = GROWTH - 1; // the next tier takes over there
    }
    const size_t bin_count = spectrum_at(tier, room->path_count, 0);
    tier->fourier = fourier_new(2 * frames);
    arena_on_free(arena, fourier_free, tier->fourier);
    tier->windows = ARENA_NEW(arena, float, (size_t)room->path_count * 2 * frames);
    tier->past = ARENA_NEW(arena, float complex, bin_count);
    tier->response = ARENA_NEW(arena, float complex, bin_count);
    tier->echo = ARENA_NEW(arena, float, frames);
    for (uint32_t path = 0; path < room->path_count; ++path) {
        transform_response(tier, impulse, path);
    }
}

Room *room_new(Arena *arena, const Impulse *impulse)
{
    Room *const room = ARENA_NEW(arena, Room, 1);
    room->path_count = impulse->channel_count;
    uint32_t frames = ROOM_MIN_DELAY_FRAMES;
    for (; room->tier_count < MAX_TIERS && frames < impulse->frames; frames *= GROWTH) {
        add_tier(room, arena, impulse, frames);
    }
    return room;
}

uint32_t room_frames_ready(const Room *room)
{
    return ROOM_MIN_DELAY_FRAMES - (uint32_t)(room->clock % ROOM_MIN_DELAY_FRAMES);
}

void room_add_echo(const Room *room, float *microphone, uint32_t frames)
{
    for (const Tier *tier = room->tiers; tier < room->tiers + room->tier_count; ++tier) {
        const float *const echo = tier->echo + room->clock % tier->frames;
        for (uint32_t i = 0; i < frames; ++i) {
            microphone[i] += echo[i];
        }
    }
}

static float *window_of(const Tier *tier, uint32_t path)
{
    return tier->windows + (size_t)path * 2 * tier->frames;
}

static void close_window(const Tier *tier, uint32_t path)
{
    const Fourier *const fourier = tier->fourier;
    float *const window = window_of(tier, path);
    memcpy(fourier->samples, window, fourier->size * sizeof *window);
    fourier_forward(fourier);
    memcpy(tier->past + spectrum_at(tier, path, tier->newest), fourier->bins,
           (tier->frames + 1) * sizeof *fourier->bins);
    memcpy(window, window + tier->frames, tier->frames * sizeof *window);
    memset(window + tier->frames, 0, tier->frames * sizeof *window);
}

// C's own product would check each result for infinities.
static void add_products(float complex *sum, const float complex *a, const float complex *b,
                         uint32_t count)
{
    for (uint32_t i = 0; i < count; ++i) {
        sum[i] += complex_of(crealf(a[i]) * crealf(b[i]) - cimagf(a[i]) * cimagf(b[i]),
                             crealf(a[i]) * cimagf(b[i]) + cimagf(a[i]) * crealf(b[i]));
    }
}

static void compute_next_echo(Tier *tier, uint32_t path_count)
{
    const Fourier *const fourier = tier->fourier;
    const uint32_t count = tier->partition_count;
    tier->newest = (tier->newest + 1) % count;
    for (uint32_t path = 0; path < path_count; ++path) {
        close_window(tier, path);
    }
    memset(fourier->bins, 0, (tier->frames + 1) * sizeof *fourier->bins);
    for (uint32_t path = 0; path < path_count; ++path) {
        for (uint32_t age = 0; age < count; ++age) {
            add_products(fourier->bins, tier->response + spectrum_at(tier, path, age),
                         tier->past + spectrum_at(tier, path, (tier->newest + count - age) % count),
                         tier->frames + 1);
        }
    }
    fourier_backward(fourier);
    memcpy(tier->echo, fourier->samples + tier->frames, tier->frames * sizeof *tier->echo);
}

void room_play(Room *room, const Block *block)
{
    const uint32_t frames = block->frames;
    Tier *const end = room->tiers + room->tier_count;
    for (uint32_t output = 0; output < block->output_count; ++output) {
        float played[ROOM_MIN_DELAY_FRAMES];
        for (uint32_t i = 0; i < frames; ++i) {
            played[i] = fminf(fmaxf(block_output(block, output)[i], -1), 1);
        }
        for (const Tier *tier = room->tiers; tier < end; ++tier) {
            float *const newest = window_of(tier, output % room->path_count) + tier->frames;
            float *const to = newest + room->clock % tier->frames;
            for (uint32_t i = 0; i < frames; ++i) {
                to[i] += played[i];
            }
        }
    }
    room->clock += frames;
    for (Tier *tier = room->tiers; tier < end && room->clock % tier->frames == 0; ++tier) {
        compute_next_echo(tier, room->path_count);
    }
}
