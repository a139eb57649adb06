#include "runtime/device/jack_client.h"

static void on_shutdown(void *context)
{
    atomic_store(&((Client *)context)->is_shut_down, true);
}

bool client_open(Client *client, const char *name)
{
    atomic_store(&client->is_shut_down, false);
    client->handle = jack_client_open(name, JackNoStartServer, NULL);
    if (client->handle) {
        jack_on_shutdown(client->handle, on_shutdown, client);
    }
    return client->handle != NULL;
}

bool cable_plug(Cable *cable, const Client *client)
{
    const jack_port_t *const peer = jack_port_by_name(client->handle, cable->peer_name);
    if (!peer) {
        cable->is_plugged = false;
    } else if (!cable->is_plugged || cable->peer != jack_port_uuid(peer)) {
        const char *const own_name = jack_port_name(cable->port);
        cable->peer = jack_port_uuid(peer);
        const int error = jack_port_flags(cable->port) & JackPortIsInput
                              ? jack_connect(client->handle, cable->peer_name, own_name)
                              : jack_connect(client->handle, own_name, cable->peer_name);
        cable->is_plugged = !error || jack_port_connected_to(cable->port, cable->peer_name);
    }
    return cable->is_plugged;
}
