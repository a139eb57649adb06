// Reloads the score when one of its files changes, on a thread of its own. Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_LIVE_WATCH_H
#define COLLA_RUNTIME_HOST_LIVE_WATCH_H

#include "runtime/device/midi_port.h"
#include "runtime/files/spared.h"
#include "runtime/realtime/reloader.h"
#include "runtime/realtime/settings.h"
#include "runtime/web/monitor_state.h"

typedef struct Watch Watch;

typedef struct WatchOptions {
    EngineOptions engine;
    const Settings *settings;
    Spared *spared;          // gets the files of each version, even one that is refused
    const char *record_path; // gets a copy of each version; may be NULL
    MonitorState *monitor;   // may be NULL
    MidiPort *midi_in;       // may be NULL
    bool quiet;
} WatchOptions;

// Before the audio thread starts. The watch closes the reloader. NULL after reporting an error.
Watch *watch_start(Arena *arena, Reloader *reloader, const LoadedScore *score,
                   const WatchOptions *options, Diagnostics *diagnostics);

// Once the audio thread has stopped. Accepts NULL.
void watch_stop(Watch *watch);

#endif
