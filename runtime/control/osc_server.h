// Receives OSC on the command port and on the ports of oscrecv, on a thread of its own, and posts
// it to the input queue.
#ifndef COLLA_RUNTIME_CONTROL_OSC_SERVER_H
#define COLLA_RUNTIME_CONTROL_OSC_SERVER_H

#include "runtime/realtime/input_queue.h"

typedef struct OscServer OscServer;

// Main thread. `bind_address` is NULL for loopback, and `command_port` 0 for none. Returns NULL
// after reporting an error.
OscServer *osc_server_start(Arena *arena, InputQueue *queue, const char *bind_address,
                            uint16_t command_port, Diagnostics *diagnostics);

// One other thread. If the record asks for the port of an oscrecv, opens it, or warns.
void osc_server_take(OscServer *server, const CollaRecord *record, Diagnostics *diagnostics);

// Any thread: messages that were malformed, or addressed to nothing.
uint64_t osc_server_refused_count(const OscServer *server);

// Main thread, when nothing more calls osc_server_take. Accepts NULL.
void osc_server_stop(OscServer *server);

#endif
