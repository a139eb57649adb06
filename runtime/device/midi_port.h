// Live MIDI in and out, through RtMidi on JACK, ALSA or CoreMIDI.
// Thread: midi_port_send on the network queue's, the rest on the main thread.
#ifndef COLLA_RUNTIME_DEVICE_MIDI_PORT_H
#define COLLA_RUNTIME_DEVICE_MIDI_PORT_H

#include "runtime/realtime/input_queue.h"

#include <stdio.h>

typedef struct MidiPort MidiPort;

// Connects to the first port whose name holds `wanted`; "virtual" opens a port for others to
// connect to. With an input queue it is an input, and posts there. Returns NULL after reporting an
// error.
MidiPort *midi_port_open(Arena *arena, const char *client_name, const char *wanted,
                         bool jack_is_running, InputQueue *queue, Diagnostics *diagnostics);

// Sends a message to noteout, ctlout, pgmout, bendout or midiout. False for any other receiver.
bool midi_port_send(MidiPort *port, const CollaRecord *message);

// Ends the notes that are still sounding. Accepts NULL.
void midi_port_close(MidiPort *port);

void midi_port_list(FILE *stream, bool jack_is_running);

#endif
