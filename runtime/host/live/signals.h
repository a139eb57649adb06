// Takes the signals that end a live run, on a thread that nothing can hold up. The first asks the
// run to end; one that comes seconds later, when it plainly has not, ends the program at once.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_LIVE_SIGNALS_H
#define COLLA_RUNTIME_HOST_LIVE_SIGNALS_H

#include "base/os/thread.h"

#include <stdatomic.h>
#include <termios.h>

typedef struct Signals {
    atomic_bool interrupted; // for any thread to read
    atomic_bool stopping;
    OsThread *thread;
    bool has_terminal;
    struct termios terminal; // as it was found
} Signals;

// Before any other thread starts, so that all of them leave the signals to this one.
void signals_start(Signals *signals);
void signals_stop(Signals *signals);

#endif
