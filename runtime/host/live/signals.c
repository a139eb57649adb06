#include "runtime/host/live/signals.h"

#include "base/os/clock.h"
#include "base/os/process.h"

#include <unistd.h>

static const double LOOK_EVERY_S = 0.02;
// A nervous hand presses Ctrl-C twice, and must not cost the files.
static const double GRACE_S = 3;

static void *run_thread(void *context)
{
    Signals *const signals = context;
    double first_s = 0;
    for (; !atomic_load(&signals->stopping); os_sleep(LOOK_EVERY_S)) {
        if (!os_take_signal()) {
            continue;
        }
        if (!atomic_exchange(&signals->interrupted, true)) {
            first_s = os_now_s();
        } else if (os_now_s() > first_s + GRACE_S) {
            if (signals->has_terminal) {
                tcsetattr(STDIN_FILENO, TCSANOW, &signals->terminal);
            }
            _exit(1);
        }
    }
    return NULL;
}

void signals_start(Signals *signals)
{
    os_hold_signals();
    signals->has_terminal =
        tcgetpgrp(STDIN_FILENO) == getpgrp() && tcgetattr(STDIN_FILENO, &signals->terminal) == 0;
    signals->thread = os_thread_start(run_thread, signals);
}

void signals_stop(Signals *signals)
{
    atomic_store(&signals->stopping, true);
    if (signals->thread) {
        os_thread_join(signals->thread);
    }
}
