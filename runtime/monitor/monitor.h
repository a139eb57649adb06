// Serves the monitor page on loopback, from a thread of its own. Thread: the main thread.
#ifndef COLLA_RUNTIME_MONITOR_MONITOR_H
#define COLLA_RUNTIME_MONITOR_MONITOR_H

#include "runtime/live/inbox.h"
#include "runtime/monitor/board.h"

typedef struct Monitor {
    Board board;
    Inbox *inbox;
    uint16_t port;
    struct MHD_Daemon *daemon;
} Monitor;

// Returns NULL after reporting an error.
Monitor *monitor_start(Arena *arena, uint16_t port, const Edition *edition, Inbox *inbox,
                       Diagnostics *diagnostics);

// Once nothing more is shown on its board. Accepts NULL.
void monitor_stop(Monitor *monitor);

#endif
