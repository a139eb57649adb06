#include "runtime/control/osc_server.h"

#include "base/os/clock.h"
#include "base/os/file.h"
#include "runtime/control/osc_packet.h"

#include <arpa/inet.h>
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { MAX_PORTS = 64, MAX_PACKET_BYTES = 65536 };
static const double LATEST_TAG_S = 3600;
static const double NTP_TO_UNIX_S = 2208988800.0;

typedef struct Port {
    int socket;
    uint16_t number;
    bool takes_commands;
    atomic_bool serves_score;
} Port;

struct OscServer {
    InputQueue *queue;
    struct in_addr address;
    Port ports[MAX_PORTS];
    _Atomic uint32_t port_count;
    OsWakeup wakeup;
    atomic_bool stopping;
    OsThread *thread;
    _Atomic uint64_t refused_count;

    // Of the packet in hand. One reading of the clocks serves all its messages, so that the
    // distances between their time tags hold to the sample.
    const Port *arrival_port;
    struct timespec arrival_time;
    int64_t arrival_sample;
};

// The command in /colla/NAME or /antescofo/NAME, or in /NAME on a port that has no other use.
static const char *command_name(const Port *port, const char *address)
{
    static const char *const prefixes[] = {"/colla/", "/antescofo/", "/"};
    const size_t count = atomic_load(&port->serves_score) ? 2 : 3;
    for (size_t i = 0; port->takes_commands && i < count; ++i) {
        const size_t length = strlen(prefixes[i]);
        if (strncmp(address, prefixes[i], length) == 0 && !strchr(address + length, '/')) {
            return address + length;
        }
    }
    return NULL;
}

// A button sends 1 as it is pressed, and 0 as it is let go.
static bool is_release(const char *command, const OscMessage *message)
{
    const CollaAtom *const atom = message->atoms;
    if (message->atom_count != 1 || atom->kind == COLLA_TEXT || !score_command_is_plain(command)) {
        return false;
    }
    return atom->kind == COLLA_REAL ? atom->real == 0 : atom->integer == 0;
}

static void post_message(void *context, const OscMessage *message)
{
    OscServer *const server = context;
    const Port *const port = server->arrival_port;
    const char *const command = command_name(port, message->address);
    const double delay_s = (double)(message->time_tag >> 32U) - NTP_TO_UNIX_S -
                           (double)server->arrival_time.tv_sec +
                           (double)(message->time_tag & UINT32_MAX) * 0x1p-32 -
                           (double)server->arrival_time.tv_nsec / 1e9;
    if ((!command && !atomic_load(&port->serves_score)) || delay_s > LATEST_TAG_S) {
        atomic_fetch_add(&server->refused_count, 1);
        return;
    }
    if (command && is_release(command, message)) {
        return;
    }
    Input input = input_from_command(command, message->atoms, message->atom_count);
    if (!command) {
        input.kind = INPUT_OSC;
        input.number = port->number;
        input.name = message->address;
    }
    if (delay_s > 0) {
        input.sample = server->arrival_sample + llround(delay_s * server->queue->rate_hz);
    }
    input_queue_post(server->queue, LANE_OSC, &input);
}

static void receive(OscServer *server, const Port *port)
{
    _Alignas(8) uint8_t packet[MAX_PACKET_BYTES];
    const ssize_t size_bytes = recv(port->socket, packet, sizeof packet, MSG_DONTWAIT);
    server->arrival_port = port;
    server->arrival_time = os_time_of_day();
    server->arrival_sample = input_queue_sample_in(server->queue, 0);
    if (size_bytes >= 0) {
        atomic_fetch_add(&server->refused_count,
                         osc_packet_read(packet, (size_t)size_bytes, post_message, server));
    }
}

static void *serve(void *argument)
{
    OscServer *const server = argument;
    while (!atomic_load(&server->stopping)) {
        const uint32_t count = atomic_load(&server->port_count);
        struct pollfd waits[MAX_PORTS + 1];
        for (uint32_t i = 0; i <= count; ++i) {
            waits[i] = (struct pollfd){
                i < count ? server->ports[i].socket : server->wakeup.descriptor, POLLIN, 0};
        }
        poll(waits, count + 1, -1);
        for (uint32_t i = 0; i < count; ++i) {
            if (waits[i].revents) {
                receive(server, &server->ports[i]);
            }
        }
        if (waits[count].revents) {
            os_wakeup_clear(&server->wakeup);
        }
    }
    return NULL;
}

// liblo's own server would bind every interface.
static bool open_port(OscServer *server, uint16_t number, bool takes_commands)
{
    const uint32_t count = atomic_load(&server->port_count);
    errno = EMFILE;
    const int descriptor = count < MAX_PORTS ? os_udp_socket() : -1;
    const struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(number), .sin_addr = server->address};
    if (descriptor < 0) {
        return false;
    }
    if (bind(descriptor, (const struct sockaddr *)&address, sizeof address) != 0) {
        const int error_number = errno;
        close(descriptor);
        errno = error_number;
        return false;
    }
    server->ports[count] = (Port){descriptor, number, takes_commands, !takes_commands};
    atomic_store(&server->port_count, count + 1);
    os_wakeup_signal(&server->wakeup);
    return true;
}

OscServer *osc_server_start(Arena *arena, InputQueue *queue, const char *bind_address,
                            uint16_t command_port, Diagnostics *diagnostics)
{
    OscServer *const server = ARENA_NEW(arena, OscServer, 1);
    server->queue = queue;
    if (inet_pton(AF_INET, bind_address ? bind_address : "127.0.0.1", &server->address) != 1) {
        diagnostics_error(diagnostics, (Place){0}, "--bind %s: that is not an IPv4 address",
                          bind_address);
        return NULL;
    }
    if (!os_wakeup_open(&server->wakeup)) {
        diagnostics_error(diagnostics, (Place){0}, "cannot receive OSC: %s", strerror(errno));
        return NULL;
    }
    if (command_port && !open_port(server, command_port, true)) {
        diagnostics_error(diagnostics, (Place){0}, "--osc-in: cannot listen on port %u: %s",
                          command_port, strerror(errno));
    } else if (!(server->thread = os_thread_start(serve, server))) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
    } else {
        return server;
    }
    os_wakeup_close(&server->wakeup);
    return NULL;
}

void osc_server_take(OscServer *server, const CollaRecord *record, Diagnostics *diagnostics)
{
    if (record->request != COLLA_REQUEST_OSC_LISTEN) {
        return;
    }
    const uint16_t port = (uint16_t)record->atoms[0].integer;
    for (uint32_t i = 0; i < atomic_load(&server->port_count); ++i) {
        if (server->ports[i].number == port) {
            atomic_store(&server->ports[i].serves_score, true);
            return;
        }
    }
    if (!open_port(server, port, false)) {
        const Source source = {.path = record->place};
        diagnostics_warning(diagnostics, (Place){.source = &source},
                            "oscrecv cannot listen on port %u: %s", port, strerror(errno));
    }
}

uint64_t osc_server_refused_count(const OscServer *server)
{
    return atomic_load(&server->refused_count);
}

void osc_server_stop(OscServer *server)
{
    if (!server) {
        return;
    }
    atomic_store(&server->stopping, true);
    os_wakeup_signal(&server->wakeup);
    os_thread_join(server->thread);
    for (uint32_t i = 0; i < atomic_load(&server->port_count); ++i) {
        close(server->ports[i].socket);
    }
    os_wakeup_close(&server->wakeup);
}
