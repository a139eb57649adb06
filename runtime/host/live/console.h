// The person at the desk: keys or lines of commands in, the status line out.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_LIVE_CONSOLE_H
#define COLLA_RUNTIME_HOST_LIVE_CONSOLE_H

#include "runtime/realtime/input_queue.h"
#include "runtime/realtime/meter.h"

#include <termios.h>

typedef struct Console {
    InputQueue *queue;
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
} Console;

void console_open(Console *console, InputQueue *queue, bool quiet);

// Waits up to `timeout_s` for input, acts on it, and shows the status.
void console_serve(Console *console, const LiveStatus *status, double timeout_s);

void console_close(Console *console);

#endif
