#include "runtime/control/osc_sender.h"

#include "base/os/clock.h"
#include "base/os/file.h"

#include <errno.h>
#include <fcntl.h>
#include <lo/lo.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static const double CLOSING_PATIENCE_S = 1;

static OscHost *find_host(OscSender *sender, const char *name)
{
    if (!name[0] || strcmp(name, "*") == 0) {
        name = "127.0.0.1";
    }
    for (uint32_t i = 0; i < sender->host_count; ++i) {
        if (strcmp(osc_host_name(sender->hosts[i]), name) == 0) {
            return sender->hosts[i];
        }
    }
    OscHost *const host = sender->host_count < SENDER_MAX_HOSTS
                              ? osc_host_new(name, sender->socket, &sender->diagnostics)
                              : NULL;
    if (host) {
        sender->hosts[sender->host_count++] = host;
    } else if (!sender->warned_of_hosts) {
        sender->warned_of_hosts = true;
        diagnostics_warning(&sender->diagnostics, (Place){0},
                            "cannot send OSC to %s: there is room for no more than %u hosts", name,
                            sender->host_count);
    }
    return host;
}

bool osc_sender_open(OscSender *sender, const char *destination, bool live,
                     Diagnostics *diagnostics)
{
    sender->diagnostics = *diagnostics;
    sender->live = live;
    sender->socket = os_udp_socket();
    sender->is_open = sender->socket >= 0;
    if (!sender->is_open) {
        diagnostics_error(diagnostics, (Place){0}, "cannot open a socket: %s", strerror(errno));
        return false;
    }
    setsockopt(sender->socket, SOL_SOCKET, SO_BROADCAST, &(int){1}, sizeof(int));
    if (live) {
        fcntl(sender->socket, F_SETFL, O_NONBLOCK);
    }
    if (!destination) {
        return true;
    }
    const char *const colon = strrchr(destination, ':');
    char name[256];
    snprintf(name, sizeof name, "%.*s", colon ? (int)(colon - destination) : 0, destination);
    sender->default_port = (uint16_t)strtoul(colon ? colon + 1 : destination, NULL, 10);
    sender->default_host = find_host(sender, name);
    if (!sender->default_host || !osc_host_await(sender->default_host)) {
        diagnostics_error(diagnostics, (Place){0}, "--osc-out: cannot find the host %s", name);
        return false;
    }
    return true;
}

void osc_sender_expect(OscSender *sender, const LoadedScore *score)
{
    uint32_t count = 0;
    const char *const *const names = score_osc_hosts(score->parsed, &count);
    for (uint32_t i = 0; i < count && sender->is_open; ++i) {
        find_host(sender, names[i]);
    }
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

// The arguments are those of `first` and then the record's own, unless that is NULL.
static void send_osc(OscHost *host, uint16_t port, const char *address, const CollaAtom *first,
                     uint32_t first_count, const CollaRecord *record)
{
    if (!host) {
        return;
    }
    lo_message message = lo_message_new();
    add_atoms(message, first, first_count);
    if (record) {
        add_atoms(message, record->atoms, record->atom_count);
    }
    char path[1024];
    snprintf(path, sizeof path, "%s%s", address[0] == '/' ? "" : "/", address);
    size_t size_bytes = 0;
    void *const packet = lo_message_serialise(message, path, NULL, &size_bytes);
    if (packet) {
        osc_host_send(host, port, packet, size_bytes);
    }
    free(packet);
    lo_message_free(message);
}

static void send_position(const OscSender *sender, const CollaRecord *record)
{
    OscHost *const host = sender->default_host;
    const uint16_t port = sender->default_port;
    const CollaAtom atoms[] = {{COLLA_INTEGER, .integer = record->index},
                               {COLLA_REAL, .real = record->beat},
                               {COLLA_REAL, .real = record->bpm}};
    if (record->kind == COLLA_MISSED) {
        send_osc(host, port, "/colla/missed", atoms, 2, record);
        return;
    }
    send_osc(host, port, "/colla/event", atoms, 3, record);
    send_osc(host, port, "/colla/position", &atoms[1], 1, NULL);
    send_osc(host, port, "/colla/tempo", &atoms[2], 1, NULL);
}

void osc_sender_take(OscSender *sender, const CollaRecord *record)
{
    if (!sender->is_open) {
        return;
    }
    if (record->kind == COLLA_EVENT || record->kind == COLLA_MISSED) {
        send_position(sender, record);
    } else if (record->kind == COLLA_MESSAGE && record->osc_port) {
        OscHost *const host = find_host(sender, record->osc_host);
        if (host && !sender->live) {
            osc_host_await(host);
        }
        send_osc(host, record->osc_port, record->osc_address, NULL, 0, record);
    } else if (record->kind == COLLA_MESSAGE) {
        send_osc(sender->default_host, sender->default_port, record->name, NULL, 0, record);
    }
}

void osc_sender_close(OscSender *sender)
{
    const double deadline_s = os_now_s() + CLOSING_PATIENCE_S;
    for (uint32_t i = 0; i < sender->host_count; ++i) {
        osc_host_free(sender->hosts[i], deadline_s);
    }
    if (sender->is_open) {
        close(sender->socket);
    }
    sender->is_open = false;
    sender->host_count = 0;
}
