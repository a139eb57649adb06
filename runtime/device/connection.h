// One stream of a back end, kept alive: it notices a loss, says so, and opens the device again by
// its name. Thread: the main thread until it has started; then the device's supervisor.
#ifndef COLLA_RUNTIME_DEVICE_CONNECTION_H
#define COLLA_RUNTIME_DEVICE_CONNECTION_H

#include "runtime/device/backend.h"
#include "runtime/device/news.h"

#include <stdatomic.h>

typedef struct Connection {
    const Backend *backend;
    StreamRequest request; // connection_open takes over its callback
    const char *role;      // such as "the sound device"
    DeviceNews news;
    void (*callback)(void *context, const StreamBlock *block);
    void *context;

    void *stream; // NULL while it is lost
    StreamFacts facts;
    bool is_lost; // and that has been said
    const char *lost_name;
    char last_problem[DEVICE_TEXT_BYTES];
    double next_try_s;
    uint64_t seen_cycle_count;
    uint32_t silent_look_count;

    // The callback sets these.
    _Atomic uint64_t cycle_count; // as a cycle begins, and as it ends
    atomic_bool has_priority, knows_priority;
    _Atomic uint32_t period_frames;
    // The supervisor's word that no more cycles will come.
    atomic_bool is_down;
} Connection;

// So long a silence is a loss.
#define CONNECTION_PATIENCE_S 0.5
#define CONNECTION_LOOK_EVERY_S 0.05

// The first three fields must be set, and `news` for connection_keep. False with a `problem`.
bool connection_open(Connection *connection, char problem[DEVICE_TEXT_BYTES]);
bool connection_start(Connection *connection, char problem[DEVICE_TEXT_BYTES]);

// Call it every CONNECTION_LOOK_EVERY_S. `sibling` is the run's other one, or NULL.
void connection_keep(Connection *connection, Connection *sibling);

// Accepts one that is zeroed or closed.
void connection_close(Connection *connection);

#endif
