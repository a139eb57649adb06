// The host that runs in real time on a sound device. Thread: the main thread.
#ifndef COLLA_RUNTIME_LIVE_LIVE_H
#define COLLA_RUNTIME_LIVE_LIVE_H

#include "runtime/host/run.h"

// Follows the take, if the options name one, or else the device's input or MIDI. Returns false
// after reporting an error. If the device has vanished, it ends the program once its files are
// closed, since PortAudio would hang.
bool live_run(const RunOptions *options);

#endif
