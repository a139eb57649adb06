// What differs between the sound systems of Linux (ALSA and JACK) and of macOS (CoreAudio and
// CoreMIDI). linux.c and macos.c each implement it. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_DEVICE_SYSTEM_H
#define COLLA_RUNTIME_DEVICE_SYSTEM_H

#include "runtime/device/backend.h"
#include "runtime/device/midi_backend.h"

#include <rtmidi/rtmidi_c.h>

// Before any library is used: silences their chatter.
void system_prepare_sound(void);

// JACK's; NULL where Colla is built without it.
const Backend *system_sound_server(void);
const MidiBackend *system_midi_server(void);

// The system's own MIDI. False if it is not there, since RtMidi would complain aloud.
bool system_midi_api(enum RtMidiApi *api);

// PortAudio makes its list only while it has no stream open, so an entry may be out of date.
typedef enum CardPlace { CARD_AS_LISTED, CARD_GONE, CARD_ELSEWHERE } CardPlace;
CardPlace system_find_card(const char *listed_name, bool as_input);

// Tries the card without PortAudio, which keeps its errors in a global variable: an open that fails
// while another of its streams runs can end the program. Returns why it would fail, or NULL.
const char *system_try_card(const char *listed_name, bool as_input, double rate_hz);

#endif
