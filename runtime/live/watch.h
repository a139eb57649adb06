// Reloads the score when one of its files changes. A thread of its own loads the new edition and
// fast-forwards it to the present place; the audio thread only swaps it in.
#ifndef COLLA_RUNTIME_LIVE_WATCH_H
#define COLLA_RUNTIME_LIVE_WATCH_H

#include "runtime/host/run.h"

typedef struct Watch Watch;

// Called on the watching thread when an edition has taken over. It may only read the score.
typedef void EditionHandler(void *context, const Edition *edition);

// Main thread, before the audio thread starts. `handler` may be NULL. NULL after an error.
Watch *watch_start(Run *run, EditionHandler *handler, void *context);

// Audio thread, as each cycle begins.
void watch_cycle(Watch *watch, Stage *stage);

// Main thread, once the audio thread has stopped. Accepts NULL.
void watch_stop(Watch *watch);

#endif
