// Takes an OSC packet apart into its messages. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_CONTROL_OSC_PACKET_H
#define COLLA_RUNTIME_CONTROL_OSC_PACKET_H

#include "runtime/colla.h"

// The time tag that means "at once", and that a message outside any bundle has.
#define OSC_AT_ONCE UINT64_C(1)

typedef struct OscMessage {
    const char *address;
    const CollaAtom *atoms;
    uint32_t atom_count;
    uint64_t time_tag; // seconds since 1900, times 2^32
} OscMessage;

typedef void OscHandler(void *context, const OscMessage *message);

// Calls `handler` for each message in order, and returns how many it had to leave out. A bundle
// whose lengths do not add up counts as one, and none of it is handled.
uint32_t osc_packet_read(const uint8_t *bytes, size_t size_bytes, OscHandler *handler,
                         void *context);

#endif
