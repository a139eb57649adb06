// CoreAudio and CoreMIDI.
#include "runtime/device/system.h"

#include <stddef.h>

// CoreAudio is quiet.
void system_prepare_sound(void)
{
}

const Backend *system_sound_server(void)
{
    return NULL;
}

const MidiBackend *system_midi_server(void)
{
    return NULL;
}

bool system_midi_api(enum RtMidiApi *api)
{
    *api = RTMIDI_API_MACOSX_CORE;
    return true;
}

// Only a new list can tell. That is worth interrupting the microphone for, but not the sound.
CardPlace system_find_card(const char *listed_name, bool as_input)
{
    (void)listed_name;
    return as_input ? CARD_AS_LISTED : CARD_ELSEWHERE;
}

// That fault is in PortAudio's code for ALSA alone.
const char *system_try_card(const char *listed_name, bool as_input, double rate_hz)
{
    (void)listed_name, (void)as_input, (void)rate_hz;
    return NULL;
}
