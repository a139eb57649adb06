#include "runtime/device/midi_bytes.h"

#include <math.h>
#include <string.h>

enum { PROGRAM = 0xC0, BEND = 0xE0, END_OF_EXCLUSIVE = 0xF7, FIRST_REAL_TIME = 0xF8 };

// The damper, the sostenuto and the second hold.
static const uint8_t PEDALS[MIDI_PEDAL_COUNT] = {64, 66, 69};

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

bool midi_is_receiver(const char *name)
{
    static const char *const receivers[] = {"noteout", "ctlout", "pgmout", "bendout", "midiout"};
    for (size_t i = 0; i < sizeof receivers / sizeof *receivers; ++i) {
        if (strcmp(name, receivers[i]) == 0) {
            return true;
        }
    }
    return false;
}

// The receivers and the order of their arguments are Pure Data's. Returns the length.
static size_t encode_channel_message(const CollaRecord *message, uint8_t bytes[3])
{
    if (strcmp(message->name, "noteout") == 0) {
        bytes[1] = data_byte(message, 0, 60);
        bytes[2] = data_byte(message, 1, 100);
        bytes[0] = status_byte(bytes[2] ? MIDI_NOTE_ON : MIDI_NOTE_OFF, message, 2);
        return 3;
    }
    if (strcmp(message->name, "ctlout") == 0) {
        bytes[0] = status_byte(MIDI_CONTROL, message, 2);
        bytes[1] = data_byte(message, 1, 1);
        bytes[2] = data_byte(message, 0, 0);
        return 3;
    }
    if (strcmp(message->name, "pgmout") == 0) {
        bytes[0] = status_byte(PROGRAM, message, 1);
        bytes[1] = (uint8_t)argument(message, 0, 1, 1, 128);
        return 2;
    }
    const uint32_t bend = argument(message, 0, 0, -8192, 8191);
    bytes[0] = status_byte(BEND, message, 1);
    bytes[1] = bend & 0x7FU;
    bytes[2] = (uint8_t)(bend >> 7U);
    return 3;
}

// 0 for a system exclusive message, which runs up to its end mark.
static size_t whole_length(uint8_t status)
{
    static const uint8_t of_system[] = {0, 2, 3, 2, 1, 1, 1, 1};
    if (status >= MIDI_SYSTEM) {
        return of_system[status - MIDI_SYSTEM];
    }
    return (status & 0xE0U) == PROGRAM ? 2 : 3;
}

// After a channel message its status stays, and serves the data that follows.
static const char *add_byte(MidiEncoder *encoder, uint8_t byte, MidiHandler *handler, void *context)
{
    if (byte >= FIRST_REAL_TIME) {
        handler(context, &byte, 1);
        return NULL;
    }
    const char *problem = NULL;
    const bool is_exclusive = encoder->length && encoder->bytes[0] == MIDI_SYSTEM;
    if (byte == END_OF_EXCLUSIVE ? !is_exclusive : byte < 0x80 && !encoder->length) {
        return "a byte belongs to no message";
    }
    if (byte >= 0x80 && byte != END_OF_EXCLUSIVE) {
        problem = encoder->length > 1 ? "a message was not finished before the next began" : NULL;
        encoder->length = 0;
    }
    if (encoder->length++ < sizeof encoder->bytes) {
        encoder->bytes[encoder->length - 1] = byte;
    }
    if (byte != END_OF_EXCLUSIVE && encoder->length != whole_length(encoder->bytes[0])) {
        return problem;
    }
    if (encoder->length > sizeof encoder->bytes) {
        problem = "a system exclusive message is longer than the limit of 16384 bytes";
    } else {
        handler(context, encoder->bytes, encoder->length);
    }
    encoder->length = encoder->bytes[0] < MIDI_SYSTEM;
    return problem;
}

const char *midi_encode(MidiEncoder *encoder, const CollaRecord *message, MidiHandler *handler,
                        void *context)
{
    if (strcmp(message->name, "midiout") != 0) {
        uint8_t bytes[3];
        handler(context, bytes, encode_channel_message(message, bytes));
        return NULL;
    }
    const char *first_problem = NULL;
    for (uint32_t i = 0; i < message->atom_count; ++i) {
        const char *const problem =
            add_byte(encoder, (uint8_t)argument(message, i, 0, 0, 255), handler, context);
        first_problem = first_problem ? first_problem : problem;
    }
    return first_problem;
}

void midi_held_note(MidiHeld *held, const uint8_t *bytes, size_t size_bytes, bool arrived)
{
    if (size_bytes != 3) {
        return;
    }
    const uint32_t kind = bytes[0] & 0xF0U;
    const uint32_t channel = bytes[0] & 0x0FU;
    atomic_bool *state = NULL;
    if (kind == MIDI_NOTE_ON || kind == MIDI_NOTE_OFF) {
        state = &held->keys[channel][bytes[1] & 0x7FU];
    }
    for (uint32_t i = 0; kind == MIDI_CONTROL && i < MIDI_PEDAL_COUNT; ++i) {
        state = bytes[1] == PEDALS[i] ? &held->pedals[channel][i] : state;
    }
    const bool is_down = kind != MIDI_NOTE_OFF && bytes[2];
    if (state && (is_down || arrived)) {
        atomic_store(state, is_down);
    }
}

void midi_held_release(MidiHeld *held, MidiHandler *handler, void *context)
{
    for (uint32_t channel = 0; channel < MIDI_CHANNEL_COUNT; ++channel) {
        for (uint8_t key = 0; key < 128; ++key) {
            if (atomic_exchange(&held->keys[channel][key], false)) {
                handler(context, (const uint8_t[]){(uint8_t)(MIDI_NOTE_OFF | channel), key, 0}, 3);
            }
        }
        for (uint32_t i = 0; i < MIDI_PEDAL_COUNT; ++i) {
            if (atomic_exchange(&held->pedals[channel][i], false)) {
                const uint8_t bytes[] = {(uint8_t)(MIDI_CONTROL | channel), PEDALS[i], 0};
                handler(context, bytes, sizeof bytes);
            }
        }
    }
}
