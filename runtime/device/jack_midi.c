// MIDI through JACK, with each message at its frame.
#include "base/os/clock.h"
#include "runtime/device/jack_client.h"
#include "runtime/device/midi_backend.h"

#include <jack/midiport.h>
#include <string.h>

enum { RING_BYTES = 1 << 17, MAX_PERIODS_AHEAD = 4, CYCLES_TO_LEAVE = 2, CYCLES_TO_CONNECT = 3 };
static const double DRAIN_PATIENCE_S = 1;

typedef struct Outgoing {
    int64_t sample;
    uint8_t bytes[];
} Outgoing;

typedef struct Link {
    Arena arena;
    MidiRequest *request;
    Client client;
    Cable cable;
    bool has_been_plugged;
    Ring outgoing;
    _Atomic uint32_t idle_cycle_count; // since anything waited to be sent
    _Atomic uint32_t held_cycle_count; // for which nothing is sent yet
} Link;

static const char **midi_ports(const Client *client, bool sources)
{
    return jack_get_ports(client->handle, NULL, JACK_DEFAULT_MIDI_TYPE,
                          sources ? JackPortIsOutput : JackPortIsInput);
}

static void list_ports(FILE *stream)
{
    Client client;
    if (!client_open(&client, "colla-devices")) {
        return;
    }
    for (int sources = 1; sources >= 0; --sources) {
        const char **const names = midi_ports(&client, sources);
        for (const char **name = names; name && *name; ++name) {
            fprintf(stream, "MIDI %s  %s (Jack)\n", sources ? "in " : "out", *name);
        }
        jack_free((void *)names);
    }
    jack_client_close(client.handle);
}

static int read_cycle(jack_nframes_t frames, void *context)
{
    const Link *const link = context;
    const MidiRequest *const request = link->request;
    void *const buffer = jack_port_get_buffer(link->cable.port, frames);
    const uint32_t next_frame = jack_last_frame_time(link->client.handle) + frames;
    jack_midi_event_t event;
    for (uint32_t i = 0; jack_midi_event_get(&event, buffer, i) == 0; ++i) {
        const int64_t sample =
            atomic_load(&request->clock->is_on_server)
                ? device_clock_sample(request->clock, next_frame + event.time)
                : midi_request_sample(request, -(double)event.time / request->queue->rate_hz);
        request->receive(request->context, sample, event.buffer, event.size);
    }
    return 0;
}

// Within this cycle, or beyond it. 0 if it is late, or if the clocks have parted.
static uint32_t frames_until(const Link *link, int64_t sample, uint32_t period_frames)
{
    const DeviceClock *const clock = link->request->clock;
    const uint32_t frames = device_clock_frame(clock, sample) + period_frames -
                            jack_last_frame_time(link->client.handle);
    return atomic_load(&clock->is_on_server) && frames < MAX_PERIODS_AHEAD * period_frames ? frames
                                                                                           : 0;
}

static int write_cycle(jack_nframes_t frames, void *context)
{
    Link *const link = context;
    void *const buffer = jack_port_get_buffer(link->cable.port, frames);
    jack_midi_clear_buffer(buffer);
    if (atomic_load(&link->held_cycle_count)) {
        atomic_fetch_sub(&link->held_cycle_count, 1);
        return 0;
    }
    atomic_fetch_add(&link->idle_cycle_count, 1);
    uint32_t frame = 0;
    bool is_empty = true;
    size_t size_bytes = 0;
    for (const Outgoing *message; (message = ring_peek(&link->outgoing, &size_bytes));) {
        atomic_store(&link->idle_cycle_count, 0);
        const uint32_t due = frames_until(link, message->sample, frames);
        frame = due > frame ? due : frame;
        if (frame >= frames) {
            break;
        }
        const bool fits =
            jack_midi_event_write(buffer, frame, message->bytes, size_bytes - sizeof *message) == 0;
        if (!fits && !is_empty) {
            break;
        }
        is_empty = false;
        ring_release(&link->outgoing);
    }
    return 0;
}

static bool send_message(void *context, int64_t sample, const uint8_t *bytes, size_t size_bytes)
{
    Link *const link = context;
    Outgoing *const message = ring_reserve(&link->outgoing, sizeof *message + size_bytes);
    if (message) {
        message->sample = sample;
        memcpy(message->bytes, bytes, size_bytes);
        ring_commit(&link->outgoing);
        atomic_store(&link->idle_cycle_count, 0);
    }
    return message != NULL;
}

static bool find_peer(Link *link)
{
    MidiRequest *const request = link->request;
    const char **const names = midi_ports(&link->client, request->is_input);
    bool found = false;
    for (const char **name = names; name && *name && !found; ++name) {
        found = midi_request_adopts(request, *name);
    }
    jack_free((void *)names);
    memcpy(link->cable.peer_name, request->peer_name, sizeof request->peer_name);
    return found;
}

static Health check_link(void *context)
{
    Link *const link = context;
    if (atomic_load(&link->client.is_shut_down)) {
        return HEALTH_DEAD;
    }
    if (strcmp(link->request->wanted, MIDI_VIRTUAL) == 0) {
        return HEALTH_GOOD;
    }
    if (!link->cable.is_plugged && !find_peer(link)) {
        return HEALTH_UNPLUGGED;
    }
    const bool was_plugged = link->cable.is_plugged;
    if (!cable_plug(&link->cable, &link->client)) {
        return HEALTH_UNPLUGGED;
    }
    // A new connection holds only from a later cycle on, and what is sent before that is lost.
    if (!was_plugged && link->has_been_plugged) {
        atomic_store(&link->held_cycle_count, CYCLES_TO_CONNECT);
    }
    link->has_been_plugged = true;
    return HEALTH_GOOD;
}

static void free_link(Link *link)
{
    if (link->client.handle) {
        jack_client_close(link->client.handle);
    }
    arena_free(&link->arena);
}

static void close_link(void *context)
{
    Link *const link = context;
    const double deadline_s = os_now_s() + DRAIN_PATIENCE_S;
    while (!link->request->is_input && !atomic_load(&link->client.is_shut_down) &&
           atomic_load(&link->idle_cycle_count) <= CYCLES_TO_LEAVE && os_now_s() < deadline_s) {
        os_sleep(0.002);
    }
    free_link(link);
}

static bool start_link(Link *link)
{
    const bool is_input = link->request->is_input;
    jack_client_t *const handle = link->client.handle;
    link->cable.port = jack_port_register(handle, is_input ? "in" : "out", JACK_DEFAULT_MIDI_TYPE,
                                          is_input ? JackPortIsInput : JackPortIsOutput, 0);
    jack_set_process_callback(handle, is_input ? read_cycle : write_cycle, link);
    return link->cable.port && jack_activate(handle) == 0 && check_link(link) == HEALTH_GOOD;
}

static void *open_link(MidiRequest *request)
{
    Arena arena = {0};
    Link *const link = ARENA_NEW(&arena, Link, 1);
    ring_init(&link->outgoing, &arena, RING_BYTES);
    arena_touch(&arena);
    link->arena = arena;
    link->request = request;
    const bool is_virtual = strcmp(request->wanted, MIDI_VIRTUAL) == 0;
    if (client_open(&link->client, request->client_name) && (is_virtual || find_peer(link)) &&
        start_link(link)) {
        return link;
    }
    free_link(link);
    return NULL;
}

const MidiBackend JACK_MIDI_BACKEND = {.is_server = true,
                                       .list = list_ports,
                                       .open = open_link,
                                       .check = check_link,
                                       .send = send_message,
                                       .close = close_link};
