// All that decides the bits of a run, beside its score and its inputs. A recording stores it.
// Thread: any; constant once a run has begun.
#ifndef COLLA_RUNTIME_REALTIME_SETTINGS_H
#define COLLA_RUNTIME_REALTIME_SETTINGS_H

#include "runtime/engine/engine.h"

enum { MAX_INPUT_CHANNELS = 1024, DEFAULT_RATE_HZ = 48000 };

typedef struct Settings {
    double rate_hz;
    uint64_t seed;
    CollaFollow follow;
    uint32_t input_count;
    uint32_t output_count;
    uint32_t input_channel;
    double tune_hz;
    bool restarts;
    bool without_onsets;
    bool without_pitch;
    bool without_resuming; // only in a recording of Colla 0.1
    bool limit_output;
    bool allow_system;
    bool live;                  // not stored, and changes no bit
    bool switchable;            // the graph can switch to cheaper versions
    const char *working_folder; // absolute
} Settings;

// `trusted` lets Faust programs call C; it comes from the user, never from a recording.
static inline EngineOptions settings_engine_options(const Settings *settings, bool trusted)
{
    return (EngineOptions){.rate_hz = settings->rate_hz,
                           .seed = settings->seed,
                           .follow = settings->follow,
                           .input_channel = settings->input_channel,
                           .tune_hz = settings->tune_hz,
                           .restarts = settings->restarts,
                           .allow_system = trusted,
                           .offline = !settings->live,
                           .without_onsets = settings->without_onsets,
                           .without_pitch = settings->without_pitch,
                           .without_resuming = settings->without_resuming,
                           .switchable = settings->switchable};
}

#endif
