// Plays a score to nobody, in order to look at its graph. The graph may sleep through part of it,
// while the language runs on, so that a long or heavy piece is profiled in a bounded time.
// Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_HOST_PROFILE_H
#define COLLA_RUNTIME_HOST_PROFILE_H

#include "audio/optimize.h"
#include "runtime/host/start.h"

enum { PROFILE_CHUNK_FRAMES = PROBE_ROUND_FRAMES };

typedef struct ProfileOptions {
    StartOptions start;
    double duration_s;     // negative for the whole take or score
    const Engine *sibling; // whose loaded score and assets to share; may be NULL
    const char *text;      // else this stands in for the score's own, unless NULL
    bool in_detail;        // for profile_model
} ProfileOptions;

typedef struct Profile {
    Arena arena;
    Settings settings;
    Engine *engine;
    Probe *probe;
    Take take;
    int64_t length_frames;
    float **inputs, **outputs;
    double awake_s; // of processor time
    uint32_t routing_serial;
} Profile;

// Loads and starts the score. Returns false after an error; profile_close is then still to be
// called.
bool profile_open(Profile *profile, const ProfileOptions *options, Diagnostics *diagnostics);
void profile_close(Profile *profile);

bool profile_is_over(const Profile *profile);
// Whether to run the graph for the next chunk, so as to spend about `budget_s` on it in all.
bool profile_should_wake(Profile *profile, double budget_s);
// Without a take, the input is a test tone.
void profile_play(Profile *profile, uint32_t frames, bool awake);

// Plays to the end. With `every_patch`, it then also tries the patches that never came.
Model profile_model(Profile *profile, double budget_s, bool every_patch);

#endif
