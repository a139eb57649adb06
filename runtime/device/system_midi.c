// MIDI through ALSA's sequencer and CoreMIDI, by RtMidi.
#include "base/os/clock.h"
#include "runtime/device/system.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { QUEUE_SIZE = 100 };
// The most by which the system's MIDI clock may drift from ours.
static const double MAX_DRIFT = 1e-4;

typedef struct Link {
    MidiRequest *request;
    RtMidiPtr device;
    // The callback's own.
    bool has_stamp;
    double stamp_s; // of the latest message, by os_now_s
} Link;

// RtMidi frees the callback's data before it stops the callback, unless the port is closed first.
static void destroy(RtMidiPtr device, bool is_input)
{
    if (device->ptr) {
        rtmidi_close_port(device);
    }
    if (is_input) {
        rtmidi_in_free(device);
    } else {
        rtmidi_out_free(device);
    }
}

static RtMidiPtr create(const char *client_name, bool is_input)
{
    enum RtMidiApi api;
    if (!system_midi_api(&api)) {
        return NULL;
    }
    RtMidiPtr device = is_input ? rtmidi_in_create(api, client_name, QUEUE_SIZE)
                                : rtmidi_out_create(api, client_name);
    if (!device->ok) {
        destroy(device, is_input);
        return NULL;
    }
    return device;
}

// False past the last port.
static bool read_port_name(RtMidiPtr device, uint32_t index, char name[DEVICE_NAME_BYTES])
{
    int size_bytes = DEVICE_NAME_BYTES;
    return index < rtmidi_get_port_count(device) && device->ok &&
           rtmidi_get_port_name(device, index, name, &size_bytes) >= 0;
}

static void list_ports(FILE *stream)
{
    enum RtMidiApi api;
    for (int is_input = 1; is_input >= 0 && system_midi_api(&api); --is_input) {
        RtMidiPtr device = create("colla-devices", is_input);
        char name[DEVICE_NAME_BYTES];
        for (uint32_t i = 0; device && read_port_name(device, i, name); ++i) {
            fprintf(stream, "MIDI %s  %s (%s)\n", is_input ? "in " : "out", name,
                    rtmidi_api_display_name(api));
        }
        if (device) {
            destroy(device, is_input);
        }
    }
}

// Only the distances between stamps are given. No message comes early, which anchors them.
static void on_message(double delta_s, const unsigned char *bytes, size_t size_bytes, void *context)
{
    Link *const link = context;
    const MidiRequest *const request = link->request;
    const double now_s = os_now_s();
    link->stamp_s =
        link->has_stamp ? fmin(link->stamp_s + delta_s * (1 + MAX_DRIFT), now_s) : now_s;
    link->has_stamp = true;
    request->receive(request->context, midi_request_sample(request, now_s - link->stamp_s), bytes,
                     size_bytes);
}

static bool connect_link(Link *link)
{
    const char *const own_name = link->request->is_input ? "in" : "out";
    if (strcmp(link->request->wanted, MIDI_VIRTUAL) == 0) {
        rtmidi_open_virtual_port(link->device, own_name);
        return link->device->ok;
    }
    char name[DEVICE_NAME_BYTES];
    for (uint32_t i = 0; read_port_name(link->device, i, name); ++i) {
        if (midi_request_adopts(link->request, name)) {
            rtmidi_open_port(link->device, i, own_name);
            return link->device->ok;
        }
    }
    return false;
}

static void close_link(void *context)
{
    Link *const link = context;
    if (link->device) {
        destroy(link->device, link->request->is_input);
    }
    free(link);
}

static void *open_link(MidiRequest *request)
{
    Link *const link = calloc(1, sizeof *link);
    if (!link) {
        return NULL;
    }
    link->request = request;
    link->device = create(request->client_name, request->is_input);
    if (link->device && request->is_input) {
        rtmidi_in_set_callback(link->device, on_message, link);
    }
    if (link->device && connect_link(link)) {
        return link;
    }
    close_link(link);
    return NULL;
}

// RtMidi reports no loss, so the list of ports must.
static Health check_link(void *context)
{
    const Link *const link = context;
    bool is_there = strcmp(link->request->wanted, MIDI_VIRTUAL) == 0;
    char name[DEVICE_NAME_BYTES];
    for (uint32_t i = 0; !is_there && read_port_name(link->device, i, name); ++i) {
        is_there = strcmp(name, link->request->peer_name) == 0;
    }
    return is_there ? HEALTH_GOOD : HEALTH_DEAD;
}

static bool send_message(void *context, int64_t sample, const uint8_t *bytes, size_t size_bytes)
{
    (void)sample;
    rtmidi_out_send_message(((Link *)context)->device, bytes, (int)size_bytes);
    return true;
}

const MidiBackend SYSTEM_MIDI_BACKEND = {.list = list_ports,
                                         .open = open_link,
                                         .check = check_link,
                                         .send = send_message,
                                         .close = close_link};
