// Stands between a live run and a terminal or a pipe, so that a reader who has stopped holds up no
// thread of the run. It keeps what it can, and drops whole lines beyond that.
// Thread: the main thread; any but the audio thread may write to its streams.
#ifndef COLLA_RUNTIME_HOST_LIVE_RELAY_H
#define COLLA_RUNTIME_HOST_LIVE_RELAY_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct Relay Relay;

// Puts a stream of its own in `*stream`, and returns NULL if there is no need, as for a plain file.
// The old stream stays open, and is not used.
Relay *relay_open(FILE **stream);

// Once its stream is closed. Waits for the reader; after an interrupt, only while it reads. Returns
// whether all was written. Accepts NULL.
bool relay_close(Relay *relay, const atomic_bool *interrupted);

typedef struct StandardRelays {
    FILE *output, *errors; // as they were
    Relay *of_output, *of_errors;
} StandardRelays;

// Before any other thread starts, and after the last has ended.
void standard_relays_open(StandardRelays *relays, bool with_output);
void standard_relays_close(StandardRelays *relays, const atomic_bool *interrupted);

#endif
