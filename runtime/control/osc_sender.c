#include "runtime/control/osc_sender.h"

#include "base/os/file.h"

#include <errno.h>
#include <fcntl.h>
#include <lo/lo.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_DATAGRAM_BYTES = 65507 };
static const double LOOKUP_PATIENCE_S = 0.1;

// Owns its argument, the name, and returns the list of addresses: so it may outlive the sender.
static void *look_up(void *name)
{
    const struct addrinfo hints = {.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
    struct addrinfo *found = NULL;
    const int error = getaddrinfo(name, NULL, &hints, &found);
    free(name);
    return error ? NULL : found;
}

static void finish_lookup(KnownHost *host, struct addrinfo *found)
{
    host->lookup = NULL;
    host->found = found != NULL;
    if (found) {
        host->address = ((const struct sockaddr_in *)found->ai_addr)->sin_addr;
        freeaddrinfo(found);
    }
}

static void await_lookup(KnownHost *host, double timeout_s)
{
    if (host->lookup && os_thread_wait(host->lookup, timeout_s)) {
        finish_lookup(host, os_thread_join(host->lookup));
    }
}

static KnownHost *find_host(OscSender *sender, const char *name, bool wait)
{
    if (!name[0]) {
        name = "127.0.0.1";
    }
    for (uint32_t i = 0; i < sender->host_count; ++i) {
        KnownHost *const host = &sender->hosts[i];
        if (strncmp(host->name, name, sizeof host->name - 1) == 0) {
            await_lookup(host, 0);
            return host;
        }
    }
    char *const copy = sender->host_count < SENDER_MAX_HOSTS ? strdup(name) : NULL;
    if (!copy) {
        return NULL;
    }
    KnownHost *const host = &sender->hosts[sender->host_count++];
    snprintf(host->name, sizeof host->name, "%s", name);
    host->lookup = wait ? NULL : os_thread_start(look_up, copy);
    if (host->lookup) {
        await_lookup(host, LOOKUP_PATIENCE_S);
    } else {
        finish_lookup(host, look_up(copy));
    }
    return host;
}

bool osc_sender_open(OscSender *sender, const char *destination, bool live,
                     Diagnostics *diagnostics)
{
    sender->diagnostics = *diagnostics;
    sender->live = live;
    if (destination) {
        const char *const colon = strrchr(destination, ':');
        char name[256];
        snprintf(name, sizeof name, "%.*s", colon ? (int)(colon - destination) : 0, destination);
        sender->default_port = (uint16_t)strtoul(colon ? colon + 1 : destination, NULL, 10);
        sender->default_host = find_host(sender, name, true);
        if (!sender->default_host || !sender->default_host->found) {
            diagnostics_error(diagnostics, (Place){0}, "--osc-out: cannot find the host %s", name);
            return false;
        }
    }
    sender->socket = os_udp_socket();
    sender->is_open = sender->socket >= 0;
    if (!sender->is_open) {
        diagnostics_error(diagnostics, (Place){0}, "cannot open a socket: %s", strerror(errno));
    } else if (live) {
        fcntl(sender->socket, F_SETFL, O_NONBLOCK);
    }
    return sender->is_open;
}

static void add_atoms(lo_message message, const CollaAtom *atoms, uint32_t count)
{
    for (uint32_t i = 0; i < count; ++i) {
        if (atoms[i].kind == COLLA_TEXT) {
            lo_message_add_string(message, atoms[i].text);
        } else if (atoms[i].kind == COLLA_REAL) {
            lo_message_add_float(message, (float)atoms[i].real);
        } else if (atoms[i].integer == (int32_t)atoms[i].integer) {
            lo_message_add_int32(message, (int32_t)atoms[i].integer);
        } else {
            lo_message_add_int64(message, atoms[i].integer);
        }
    }
}

// Takes the message. Returns why it was not sent, or NULL.
static const char *transmit(const OscSender *sender, const KnownHost *host, uint16_t port,
                            const char *address, lo_message message)
{
    char path[1024];
    snprintf(path, sizeof path, "%s%s", address[0] == '/' ? "" : "/", address);
    size_t length = lo_message_length(message, path);
    const char *problem = NULL;
    if (!host->found) {
        problem = host->lookup ? "its name is still being looked up" : "no such host was found";
    } else if (length > MAX_DATAGRAM_BYTES) {
        problem = "the message is too long for one packet";
    } else {
        _Alignas(8) uint8_t packet[MAX_DATAGRAM_BYTES];
        lo_message_serialise(message, path, packet, &length);
        const struct sockaddr_in to = {
            .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = host->address};
        if (sendto(sender->socket, packet, length, 0, (const struct sockaddr *)&to, sizeof to) <
            0) {
            problem = strerror(errno);
        }
    }
    lo_message_free(message);
    return problem;
}

// The arguments are those of `first` and then the record's own, unless that is NULL.
static void send_osc(OscSender *sender, KnownHost *host, uint16_t port, const char *address,
                     const CollaAtom *first, uint32_t first_count, const CollaRecord *record)
{
    if (!host) {
        return;
    }
    lo_message message = lo_message_new();
    add_atoms(message, first, first_count);
    if (record) {
        add_atoms(message, record->atoms, record->atom_count);
    }
    const char *const problem = transmit(sender, host, port, address, message);
    if (problem && !host->warned) {
        host->warned = true;
        diagnostics_warning(&sender->diagnostics, (Place){0}, "cannot send OSC to %s:%u: %s",
                            host->name, port, problem);
    }
}

static void send_position(OscSender *sender, const CollaRecord *record)
{
    KnownHost *const host = sender->default_host;
    const uint16_t port = sender->default_port;
    const CollaAtom atoms[] = {{COLLA_INTEGER, .integer = record->index},
                               {COLLA_REAL, .real = record->beat},
                               {COLLA_REAL, .real = record->bpm}};
    if (record->kind == COLLA_MISSED) {
        send_osc(sender, host, port, "/colla/missed", atoms, 2, record);
        return;
    }
    send_osc(sender, host, port, "/colla/event", atoms, 3, record);
    send_osc(sender, host, port, "/colla/position", &atoms[1], 1, NULL);
    send_osc(sender, host, port, "/colla/tempo", &atoms[2], 1, NULL);
}

void osc_sender_take(OscSender *sender, const CollaRecord *record)
{
    if (!sender->is_open) {
        return;
    }
    if (record->kind == COLLA_EVENT || record->kind == COLLA_MISSED) {
        send_position(sender, record);
    } else if (record->kind == COLLA_MESSAGE && record->osc_port) {
        KnownHost *const host = find_host(sender, record->osc_host, !sender->live);
        send_osc(sender, host, record->osc_port, record->osc_address, NULL, 0, record);
    } else if (record->kind == COLLA_MESSAGE) {
        send_osc(sender, sender->default_host, sender->default_port, record->name, NULL, 0, record);
    }
}

void osc_sender_close(OscSender *sender)
{
    for (uint32_t i = 0; i < sender->host_count; ++i) {
        if (sender->hosts[i].lookup) {
            os_thread_abandon(sender->hosts[i].lookup);
        }
    }
    if (sender->is_open) {
        close(sender->socket);
    }
    sender->is_open = false;
    sender->host_count = 0;
}
