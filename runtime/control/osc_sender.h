// Sends a score's messages out as OSC.
// Thread: osc_sender_take on one other thread; the rest on the main thread.
#ifndef COLLA_RUNTIME_CONTROL_OSC_SENDER_H
#define COLLA_RUNTIME_CONTROL_OSC_SENDER_H

#include "runtime/colla.h"
#include "runtime/control/osc_host.h"
#include "runtime/engine/loaded_score.h"

enum { SENDER_MAX_HOSTS = 256 };

// A zeroed OscSender sends nothing.
typedef struct OscSender {
    bool is_open;
    bool live; // else it waits for each name to be looked up
    int socket;
    Diagnostics diagnostics;
    OscHost *hosts[SENDER_MAX_HOSTS];
    uint32_t host_count;
    bool warned_of_hosts;
    OscHost *default_host; // of --osc-out
    uint16_t default_port;
} OscSender;

// `destination` is "HOST:PORT", "PORT" or NULL. Returns false after reporting an error.
bool osc_sender_open(OscSender *sender, const char *destination, bool live,
                     Diagnostics *diagnostics);

// Before the run starts: looks up the hosts that the score names, so that no cue has to wait.
void osc_sender_expect(OscSender *sender, const LoadedScore *score);

// Sends events, misses and messages, and ignores the rest.
void osc_sender_take(OscSender *sender, const CollaRecord *record);

void osc_sender_close(OscSender *sender);

#endif
