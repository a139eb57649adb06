// The host that runs a recording again. Thread: the main thread, which is its audio thread too.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_REPLAY_H
#define COLLA_RUNTIME_HOST_OFFLINE_REPLAY_H

#include "runtime/host/run.h"
#include "runtime/host/speaker.h"

typedef struct ReplayOptions {
    const char *recording_path;
    bool verify;
    const SpeakerOptions *speaker; // NULL unless it is played aloud
} ReplayOptions;

// A score in the run's options takes the place of the recorded one. Returns false after reporting
// an error, or a difference.
bool replay_run(const RunOptions *run_options, const ReplayOptions *options);

#endif
