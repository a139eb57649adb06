// Feeds a run with what its cameras see, as time-stamped inputs. Offline, each frame is measured at
// its own time. Live, each camera has a thread, which drops frames rather than fall behind.
// Each function names its thread.
#ifndef COLLA_RUNTIME_VIDEO_CAMERAS_H
#define COLLA_RUNTIME_VIDEO_CAMERAS_H

#include "runtime/host/run.h"

// Main thread. Opens the score's cameras into its stage, unless
// this is a replay. Returns false after reporting an error.
bool cameras_open(Run *run);
// Main thread, once the audio thread has stopped. Accepts NULL.
void cameras_close(Cameras *cameras, bool with_summary);

// Main thread. Checks that the score's video files can be read, and opens no device.
bool cameras_check(Colla *engine, Diagnostics *diagnostics);

// Audio thread. Applies the results that are due, and returns the sample at which to call again.
int64_t cameras_deliver(Cameras *cameras, Stage *stage);
// Audio thread. Hands an INPUT_VIDEO to the engine.
void cameras_apply(Colla *engine, const Input *input);

#endif
