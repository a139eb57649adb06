// The host that follows a take, or plays the score, at full speed and with no device.
// Thread: the main thread, which is its audio thread too.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_OFFLINE_H
#define COLLA_RUNTIME_HOST_OFFLINE_OFFLINE_H

#include "runtime/host/run.h"

typedef struct OfflineOptions {
    uint64_t performer_seed; // of an invented player to follow; or NOT_GIVEN
    const char *room_path;   // or NULL
} OfflineOptions;

// Returns false after reporting an error.
bool offline_run(const RunOptions *run_options, const OfflineOptions *options);

#endif
