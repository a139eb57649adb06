// What JACK's sound and its MIDI share: a client, and connections that mend themselves.
// Thread: one at a time, and not the audio thread.
#ifndef COLLA_RUNTIME_DEVICE_JACK_CLIENT_H
#define COLLA_RUNTIME_DEVICE_JACK_CLIENT_H

#include "runtime/device/backend.h"

#include <jack/jack.h>
#include <stdatomic.h>

typedef struct Client {
    jack_client_t *handle;
    atomic_bool is_shut_down;
} Client;

// False if no server runs. The Client must not move.
bool client_open(Client *client, const char *name);

// One of our ports, and the one that it is to be connected to.
typedef struct Cable {
    jack_port_t *port;
    char peer_name[DEVICE_NAME_BYTES];
    bool is_plugged;
    jack_uuid_t peer; // while it is
} Cable;

// Connects it if the peer is new or has come back, and so leaves alone what a user has rewired.
// Returns whether the peer is there.
bool cable_plug(Cable *cable, const Client *client);

#endif
