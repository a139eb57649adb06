// Sends a score's messages out as OSC.
// Thread: osc_sender_take on one other thread; the rest on the main thread.
#ifndef COLLA_RUNTIME_CONTROL_OSC_SENDER_H
#define COLLA_RUNTIME_CONTROL_OSC_SENDER_H

#include "base/diagnostics.h"
#include "base/os/thread.h"
#include "runtime/colla.h"

#include <netinet/in.h>

enum { SENDER_MAX_HOSTS = 64 };

// Each name is looked up once. Live, that happens on a thread of its own, so that a slow name
// server delays no other cue.
typedef struct KnownHost {
    char name[256];
    OsThread *lookup; // until its answer has been taken
    bool found;
    bool warned;
    struct in_addr address;
} KnownHost;

// A zeroed OscSender sends nothing.
typedef struct OscSender {
    bool is_open;
    bool live;
    int socket;
    Diagnostics diagnostics;
    KnownHost hosts[SENDER_MAX_HOSTS];
    uint32_t host_count;
    KnownHost *default_host; // of --osc-out
    uint16_t default_port;
} OscSender;

// `destination` is "HOST:PORT", "PORT" or NULL. Returns false after reporting an error.
bool osc_sender_open(OscSender *sender, const char *destination, bool live,
                     Diagnostics *diagnostics);

// Sends events, misses and messages, and ignores the rest.
void osc_sender_take(OscSender *sender, const CollaRecord *record);

void osc_sender_close(OscSender *sender);

#endif
