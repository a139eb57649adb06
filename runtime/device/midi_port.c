#include "runtime/device/midi_port.h"

#include "base/os/clock.h"
#include "runtime/device/system.h"

#include <math.h>
#include <string.h>

enum { NAME_BYTES = 256, MAX_MESSAGE_BYTES = 256, NOTE_OFF = 0x80, NOTE_ON = 0x90 };

struct MidiPort {
    RtMidiPtr device;
    InputQueue *_Atomic queue; // NULL for an output
    bool sounding[16][128];
};

static RtMidiPtr create(enum RtMidiApi system, const char *client_name, bool input)
{
    return input ? rtmidi_in_create(system, client_name, 100)
                 : rtmidi_out_create(system, client_name);
}

static void destroy(RtMidiPtr device, bool input)
{
    if (input) {
        rtmidi_in_free(device);
    } else {
        rtmidi_out_free(device);
    }
}

static void read_port_name(RtMidiPtr device, uint32_t index, char name[NAME_BYTES])
{
    int size_bytes = NAME_BYTES;
    name[0] = '\0';
    rtmidi_get_port_name(device, index, name, &size_bytes);
}

static bool connect_to(RtMidiPtr device, const char *wanted, const char *own_name)
{
    if (strcmp(wanted, "virtual") == 0) {
        rtmidi_open_virtual_port(device, own_name);
        return device->ok;
    }
    for (uint32_t i = 0, count = rtmidi_get_port_count(device); i < count; ++i) {
        char name[NAME_BYTES];
        read_port_name(device, i, name);
        if (strcasestr(name, wanted)) {
            rtmidi_open_port(device, i, own_name);
            return device->ok;
        }
    }
    return false;
}

static void on_midi(double delta_s, const unsigned char *bytes, size_t size_bytes, void *context)
{
    (void)delta_s;
    InputQueue *const queue = atomic_load(&((MidiPort *)context)->queue);
    if (size_bytes >= 2 && bytes[0] >= 0x80 && bytes[0] < 0xF0) {
        const Input input = input_from_midi(0, bytes[0], bytes[1], size_bytes > 2 ? bytes[2] : 0);
        input_queue_post(queue, LANE_MIDI, &input);
    }
}

MidiPort *midi_port_open(Arena *arena, const char *client_name, const char *wanted,
                         bool jack_is_running, InputQueue *queue, Diagnostics *diagnostics)
{
    const char *const direction = queue ? "in" : "out";
    MidiPort *const port = ARENA_NEW(arena, MidiPort, 1);
    atomic_store(&port->queue, queue);
    enum RtMidiApi systems[SYSTEM_MAX_MIDI_APIS];
    const uint32_t system_count = system_midi_apis(jack_is_running, systems);
    for (uint32_t i = 0; i < system_count; ++i) {
        port->device =
            create(systems[i], arena_format(arena, "%s-midi-%s", client_name, direction), queue);
        if (port->device->ok && queue) {
            rtmidi_in_set_callback(port->device, on_midi, port);
        }
        if (port->device->ok && connect_to(port->device, wanted, direction)) {
            return port;
        }
        destroy(port->device, queue);
    }
    diagnostics_error(diagnostics, (Place){0}, "--midi-%s %s: %s", direction, wanted,
                      system_count ? "no MIDI port has that name; `colla devices` lists them"
                                   : "MIDI needs JACK or the ALSA sequencer, and neither is there");
    return NULL;
}

static uint32_t argument(const CollaRecord *message, uint32_t index, double otherwise, double least,
                         double most)
{
    const CollaAtom *const atom = index < message->atom_count ? &message->atoms[index] : NULL;
    double number = otherwise;
    if (atom && atom->kind != COLLA_TEXT) {
        number = atom->kind == COLLA_REAL ? round(atom->real) : (double)atom->integer;
    }
    return (uint32_t)(fmin(fmax(number, least), most) - least);
}

static uint8_t data_byte(const CollaRecord *message, uint32_t index, double otherwise)
{
    return (uint8_t)argument(message, index, otherwise, 0, 127);
}

static uint8_t status_byte(uint32_t kind, const CollaRecord *message, uint32_t channel_index)
{
    return (uint8_t)(kind | argument(message, channel_index, 1, 1, 16));
}

// The receivers and the order of their arguments are Pure Data's. Returns the length.
static uint32_t encode(const CollaRecord *message, uint8_t bytes[MAX_MESSAGE_BYTES])
{
    if (strcmp(message->name, "noteout") == 0) {
        bytes[1] = data_byte(message, 0, 60);
        bytes[2] = data_byte(message, 1, 100);
        bytes[0] = status_byte(bytes[2] ? NOTE_ON : NOTE_OFF, message, 2);
        return 3;
    }
    if (strcmp(message->name, "ctlout") == 0) {
        bytes[0] = status_byte(0xB0, message, 2);
        bytes[1] = data_byte(message, 1, 1);
        bytes[2] = data_byte(message, 0, 0);
        return 3;
    }
    if (strcmp(message->name, "pgmout") == 0) {
        bytes[0] = status_byte(0xC0, message, 1);
        bytes[1] = (uint8_t)argument(message, 0, 1, 1, 128);
        return 2;
    }
    if (strcmp(message->name, "bendout") == 0) {
        const uint32_t bend = argument(message, 0, 0, -8192, 8191);
        bytes[0] = status_byte(0xE0, message, 1);
        bytes[1] = bend & 0x7FU;
        bytes[2] = (uint8_t)(bend >> 7U);
        return 3;
    }
    uint32_t length = 0;
    if (strcmp(message->name, "midiout") == 0) {
        for (; length < message->atom_count && length < MAX_MESSAGE_BYTES; ++length) {
            bytes[length] = (uint8_t)argument(message, length, 0, 0, 255);
        }
    }
    return length;
}

bool midi_port_send(MidiPort *port, const CollaRecord *message)
{
    uint8_t bytes[MAX_MESSAGE_BYTES];
    const uint32_t length = encode(message, bytes);
    if (length == 3 && (bytes[0] & 0xE0U) == NOTE_OFF) {
        port->sounding[bytes[0] & 0x0FU][bytes[1] & 0x7FU] = bytes[0] >= NOTE_ON && bytes[2];
    }
    if (length) {
        rtmidi_out_send_message(port->device, bytes, (int)length);
    }
    return length > 0;
}

void midi_port_close(MidiPort *port)
{
    if (!port) {
        return;
    }
    for (uint32_t channel = 0; channel < 16; ++channel) {
        for (uint32_t key = 0; key < 128; ++key) {
            if (port->sounding[channel][key]) {
                const uint8_t bytes[] = {(uint8_t)(NOTE_OFF | channel), (uint8_t)key, 0};
                rtmidi_out_send_message(port->device, bytes, sizeof bytes);
            }
        }
    }
    const bool input = atomic_load(&port->queue) != NULL;
    if (!input) {
        os_sleep(0.1); // JACK carries the last messages over in its next cycles
    }
    destroy(port->device, input);
}

static void list_ports(FILE *stream, enum RtMidiApi system, bool input)
{
    RtMidiPtr device = create(system, "colla-devices", input);
    const uint32_t count = device->ok ? rtmidi_get_port_count(device) : 0;
    for (uint32_t i = 0; i < count; ++i) {
        char name[NAME_BYTES];
        read_port_name(device, i, name);
        fprintf(stream, "MIDI %s  %s (%s)\n", input ? "in " : "out", name,
                rtmidi_api_display_name(system));
    }
    destroy(device, input);
}

void midi_port_list(FILE *stream, bool jack_is_running)
{
    enum RtMidiApi systems[SYSTEM_MAX_MIDI_APIS];
    const uint32_t system_count = system_midi_apis(jack_is_running, systems);
    for (uint32_t i = 0; i < system_count; ++i) {
        list_ports(stream, systems[i], true);
    }
    for (uint32_t i = 0; i < system_count; ++i) {
        list_ports(stream, systems[i], false);
    }
}
