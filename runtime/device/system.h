// What differs between the sound systems of Linux (ALSA and JACK) and of macOS (CoreAudio and
// CoreMIDI). linux.c and macos.c each implement it. Thread: the main thread.
#ifndef COLLA_RUNTIME_DEVICE_SYSTEM_H
#define COLLA_RUNTIME_DEVICE_SYSTEM_H

#include <rtmidi/rtmidi_c.h>
#include <stdbool.h>
#include <stdint.h>

enum { SYSTEM_MAX_MIDI_APIS = 2 };

// Before PortAudio starts. `client_name` must last.
void system_prepare_sound(const char *client_name);

// Those that are there, best first, since RtMidi complains aloud about any other. Returns how many.
uint32_t system_midi_apis(bool jack_is_running, enum RtMidiApi apis[SYSTEM_MAX_MIDI_APIS]);

#endif
