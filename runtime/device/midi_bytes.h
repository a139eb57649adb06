// MIDI 1.0's bytes: made from a score's messages, gathered into whole messages, and watched for
// what is left sounding. Thread: any; nothing here allocates.
#ifndef COLLA_RUNTIME_DEVICE_MIDI_BYTES_H
#define COLLA_RUNTIME_DEVICE_MIDI_BYTES_H

#include "runtime/colla.h"

#include <stdatomic.h>

enum { MIDI_NOTE_OFF = 0x80, MIDI_NOTE_ON = 0x90, MIDI_CONTROL = 0xB0, MIDI_SYSTEM = 0xF0 };
enum { MIDI_CHANNEL_COUNT = 16, MIDI_PEDAL_COUNT = 3, MIDI_MAX_MESSAGE_BYTES = 16384 };

typedef void MidiHandler(void *context, const uint8_t *bytes, size_t size_bytes);

// A zeroed MidiEncoder is ready. It holds what `midiout` has begun and not yet finished.
typedef struct MidiEncoder {
    uint8_t bytes[MIDI_MAX_MESSAGE_BYTES];
    size_t length; // may pass the room, in a message that is too long
} MidiEncoder;

// Whether it is for noteout, ctlout, pgmout, bendout or midiout.
bool midi_is_receiver(const char *name);

// Calls `handler` for each whole message. Returns why bytes were dropped, or NULL.
const char *midi_encode(MidiEncoder *encoder, const CollaRecord *message, MidiHandler *handler,
                        void *context);

// The keys and the sustaining pedals that are down. One thread may note while another releases.
typedef struct MidiHeld {
    atomic_bool keys[MIDI_CHANNEL_COUNT][128];
    atomic_bool pedals[MIDI_CHANNEL_COUNT][MIDI_PEDAL_COUNT];
} MidiHeld;

// Notes a message. A release counts only if it has `arrived`.
void midi_held_note(MidiHeld *held, const uint8_t *bytes, size_t size_bytes, bool arrived);

// Calls `handler` with the messages that let go of everything.
void midi_held_release(MidiHeld *held, MidiHandler *handler, void *context);

#endif
