// Live MIDI in or out. Each port has a thread, which says when its peer goes, finds it again, and
// leaves no key or pedal down. Thread: the main thread, unless a function says otherwise.
#ifndef COLLA_RUNTIME_DEVICE_MIDI_PORT_H
#define COLLA_RUNTIME_DEVICE_MIDI_PORT_H

#include "runtime/device/device_clock.h"
#include "runtime/device/news.h"
#include "runtime/realtime/input_queue.h"

#include <stdio.h>

typedef struct MidiPort MidiPort;

typedef struct MidiPortOptions {
    const char *client_name;
    const char *wanted; // part of a port's name, or "virtual" for one that others connect to
    bool is_input;
    uint32_t channel; // the only one whose notes are taken, from 1; or 0
    const DeviceClock *clock;
    InputQueue *queue; // gets an input's messages, and tells an output the time
    DeviceNews news;
} MidiPortOptions;

// Returns NULL after reporting an error.
MidiPort *midi_port_open(Arena *arena, const MidiPortOptions *options, Diagnostics *diagnostics);

// What it was connected to when it opened.
const char *midi_port_peer(const MidiPort *port);

// Any thread. As in a take, the drums of channel 10 count only for a score that has strokes.
// Accepts NULL.
void midi_port_fit_to_score(MidiPort *port, const LoadedScore *score);

// The network queue's thread. Sends a message to noteout, ctlout, pgmout, bendout or midiout, and
// returns false for any other record. It obeys COLLA_REQUEST_NOTES_OFF, and never waits.
bool midi_port_send(MidiPort *port, const CollaRecord *record);

// Before the audio thread starts: ends what an earlier run may have left sounding.
void midi_port_silence(MidiPort *port);

// Lets go of all keys and pedals first. Accepts NULL, and never hangs. False if a library had to be
// abandoned: the program must then end with _exit.
bool midi_port_close(MidiPort *port);

void midi_port_list(FILE *stream);

#endif
