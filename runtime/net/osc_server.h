// Receives OSC on the command port and on the ports of oscrecv, on a thread of its own, and posts
// it to the inbox.
#ifndef COLLA_RUNTIME_NET_OSC_SERVER_H
#define COLLA_RUNTIME_NET_OSC_SERVER_H

#include "runtime/live/inbox.h"

typedef struct OscServer OscServer;

// Main thread. `bind_address` is NULL for loopback, and `command_port` 0 for none. Returns NULL
// after reporting an error.
OscServer *osc_server_start(Arena *arena, Inbox *inbox, const char *bind_address,
                            uint16_t command_port, Diagnostics *diagnostics);

// One other thread. Opens a port for the oscrecv at `place`, or warns.
void osc_server_listen(OscServer *server, uint16_t port, const char *place,
                       Diagnostics *diagnostics);

// Any thread: packets that were malformed, or addressed to nothing.
uint64_t osc_server_refused_count(const OscServer *server);

// Main thread, when nothing more calls osc_server_listen.
void osc_server_stop(OscServer *server);

#endif
