// What a MIDI system offers to midi_port.c: JACK, and RtMidi for ALSA and CoreMIDI.
// Thread: one at a time, and not the audio thread; `receive` comes on the system's own.
#ifndef COLLA_RUNTIME_DEVICE_MIDI_BACKEND_H
#define COLLA_RUNTIME_DEVICE_MIDI_BACKEND_H

#include "runtime/device/backend.h"
#include "runtime/device/device_clock.h"
#include "runtime/realtime/input_queue.h"

#include <stdio.h>

// The name that asks for a port to which others connect.
#define MIDI_VIRTUAL "virtual"

// It must outlive the link.
typedef struct MidiRequest {
    const char *client_name;
    const char *wanted;
    char peer_name[DEVICE_NAME_BYTES]; // empty until one has been found
    bool is_input;
    const DeviceClock *clock;
    InputQueue *queue;
    void (*receive)(void *context, int64_t sample, const uint8_t *bytes, size_t size_bytes);
    void *context;
} MidiRequest;

// Messages take effect one period after their times, in both directions. So none is late, and the
// distances between them hold.
typedef struct MidiBackend {
    bool is_server; // `send` keeps time itself while the sound is on the server too
    void (*list)(FILE *stream);
    void *(*open)(MidiRequest *request); // NULL if the port, or the system, is not there
    Health (*check)(void *link);
    // A whole message. False if there is no room for it just now.
    bool (*send)(void *link, int64_t sample, const uint8_t *bytes, size_t size_bytes);
    // Gives what has been sent a moment to leave.
    void (*close)(void *link);
} MidiBackend;

extern const MidiBackend JACK_MIDI_BACKEND, SYSTEM_MIDI_BACKEND;

// Whether the request means this port. If so, it becomes the peer. After the first, only a port
// whose name differs in its numbers will do, since those change when a keyboard is plugged in
// again.
bool midi_request_adopts(MidiRequest *request, const char *port_name);

// Any thread. The sample for a message that was played `age_s` ago.
int64_t midi_request_sample(const MidiRequest *request, double age_s);

#endif
