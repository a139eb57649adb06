// CoreAudio and CoreMIDI.
#include "runtime/device/system.h"

// CoreAudio is quiet, and shows the program's own name.
void system_prepare_sound(const char *client_name)
{
    (void)client_name;
}

uint32_t system_midi_apis(bool jack_is_running, enum RtMidiApi apis[SYSTEM_MAX_MIDI_APIS])
{
    (void)jack_is_running;
    apis[0] = RTMIDI_API_MACOSX_CORE;
    return 1;
}
