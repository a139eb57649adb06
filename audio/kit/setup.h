// What a node may use while it is being made: memory, files, tables that nodes share, and errors.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_KIT_SETUP_H
#define COLLA_AUDIO_KIT_SETUP_H

#include "audio/audio.h"
#include "audio/dsp/fourier.h"
#include "audio/dsp/resampler.h"
#include "audio/kit/assets.h"
#include "audio/kit/stream.h"

// The host's channels for the slice being computed.
typedef struct HostChannels {
    const float *const *inputs;
    float *const *outputs;
    uint32_t offset_frames;
    uint32_t input_count, output_count;
} HostChannels;

// How the score's time stands to the graph's.
typedef struct GraphTime {
    bool skips;
    bool waits;    // what a skip has left under way goes on only when the player enters
    double late_s; // of the trigger being fired
} GraphTime;

typedef struct SharedThing SharedThing;

typedef struct Setup {
    Arena arena;
    Arena hot; // what every slice touches, kept together for the cache
    AudioOptions options;
    const Kernels *kernels;
    HostChannels device;
    GraphTime time;
    Files *files;
    Diagnostics *diagnostics;
    AssetShare *assets;
    SharedThing *shared;
    uint64_t claimed_bytes;
    bool is_full;
} Setup;

// Reports an error and returns false.
bool setup_refuse(Setup *setup, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// False, with an error at `place`, once the graph has outgrown its limit of memory.
bool setup_has_room(Setup *setup, Place place);

// The same, before a library allocates that much for a node.
bool setup_claim(Setup *setup, uint64_t bytes, Place place);
// "; did you mean `x`?", or nothing.
const char *setup_hint(Setup *setup, const Suggestion *suggestion);

// The slot for something that the nodes of this graph share, NULL until the first of them fills it.
// What is constant belongs among the assets instead.
void **setup_shared(Setup *setup, const char *key_format, ...)
    __attribute__((format(printf, 2, 3)));

// Calls release(thing) when the graph is freed, latest first.
void setup_on_free(Setup *setup, void (*release)(void *), void *thing);

// The path to open for a file that the score names at `place`.
const char *setup_locate(Setup *setup, Place place, const char *name);

const Resampler *setup_resampler(Setup *setup, Ratio ratio, ResamplerQuality quality);

// Shared by all nodes, so its buffers last only for one call.
const Fourier *setup_fourier(Setup *setup, uint32_t size);

void setup_free(Setup *setup);

#endif
