// Sends a score's messages out as OSC and MIDI.
// Thread: sender_take on the wire courier's, the rest on the main thread.
#ifndef COLLA_RUNTIME_NET_SENDER_H
#define COLLA_RUNTIME_NET_SENDER_H

#include "base/diagnostics.h"
#include "runtime/host/courier.h"

#include <netinet/in.h>

enum { SENDER_MAX_HOSTS = 64 };

typedef struct MidiPort MidiPort;
typedef struct OscServer OscServer;

// Each name is looked up once. Live, that happens on a thread of its own, so that a slow name
// server delays no other cue.
typedef struct KnownHost {
    char name[256];
    OsThread *lookup; // until its answer has been taken
    bool found;
    bool warned;
    struct in_addr address;
} KnownHost;

// A zeroed Sender sends nothing.
typedef struct Sender {
    bool is_open;
    bool live;
    int socket;
    Diagnostics diagnostics;
    KnownHost hosts[SENDER_MAX_HOSTS];
    uint32_t host_count;
    KnownHost *default_host; // of --osc-out
    uint16_t default_port;
    MidiPort *midi;    // set by the host; may be NULL
    OscServer *server; // the same; opens the ports of oscrecv
} Sender;

// `destination` is "HOST:PORT", "PORT" or NULL. Returns false after reporting an error.
bool sender_open(Sender *sender, const char *destination, bool live, Diagnostics *diagnostics);

// A ParcelHandler.
void sender_take(void *context, const Parcel *parcel);

void sender_close(Sender *sender);

#endif
