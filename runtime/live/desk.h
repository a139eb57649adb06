// The person at the desk: keys or lines of commands in, the status line out.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_LIVE_DESK_H
#define COLLA_RUNTIME_LIVE_DESK_H

#include "runtime/live/inbox.h"
#include "runtime/live/meter.h"

#include <termios.h>

typedef struct Desk {
    Inbox *inbox;
    bool quiet;
    bool has_keys;  // standard input is our terminal
    bool has_lines; // it is a pipe or a file, and has not ended
    struct termios saved;
    const char *prompt;  // while something is being typed
    const char *command; // that it is the label for; NULL for a whole command
    char typed[1024];
    size_t typed_length;
    uint32_t escape_length; // bytes seen of an arrow key's sequence
    double next_show_s;
} Desk;

void desk_open(Desk *desk, Inbox *inbox, bool quiet);

// Waits up to `timeout_s` for input, acts on it, and shows the status.
void desk_serve(Desk *desk, const LiveStatus *status, double timeout_s);

void desk_close(Desk *desk);

#endif
