// Serves the monitor page on loopback, from a thread of its own. Thread: the main thread.
#ifndef COLLA_RUNTIME_WEB_MONITOR_H
#define COLLA_RUNTIME_WEB_MONITOR_H

#include "runtime/realtime/input_queue.h"
#include "runtime/web/monitor_state.h"

typedef struct Monitor {
    MonitorState state;
    InputQueue *queue;
    uint16_t port;
    struct MHD_Daemon *daemon;
} Monitor;

// Returns NULL after reporting an error.
Monitor *monitor_start(Arena *arena, uint16_t port, const LoadedScore *score, InputQueue *queue,
                       Diagnostics *diagnostics);

// Once nothing more is shown in its state. Accepts NULL.
void monitor_stop(Monitor *monitor);

#endif
