// The hosts that run at full speed, with no device. Each returns false after reporting an error.
// Thread: the main thread, which is their audio thread too.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_H
#define COLLA_RUNTIME_HOST_OFFLINE_H

#include "runtime/host/run.h"
#include "runtime/io/take.h"

// Follows the take, if the options name one, or the invented performer; else plays the score.
bool offline_run(const RunOptions *options);

// Runs a recording again.
bool offline_replay(const RunOptions *options);

// Opens the take of the options, and fits the run's settings to it.
bool offline_open_take(Run *run, Take *take);

#endif
