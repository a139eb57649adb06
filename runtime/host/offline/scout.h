// Runs a take or a recording unheard, before the run proper, to learn where in the score it is.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_SCOUT_H
#define COLLA_RUNTIME_HOST_OFFLINE_SCOUT_H

#include "runtime/host/offline/offline.h"

// Both find the second at which to open the outputs for the place of --from: a little ahead of its
// first note. False after reporting an error.
bool scout_take(const RunOptions *options, const OfflineOptions *offline, double *start_s);
bool scout_recording(const RunOptions *options, const char *recording_path, double *start_s);

// Warns if the take begins at the top of the score, and not at the place of --from.
bool scout_check_take_start(const RunOptions *options);

#endif
