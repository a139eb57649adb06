// ALSA and JACK.
#include "runtime/device/system.h"

#include <alsa/asoundlib.h>
#include <jack/jack.h>
#include <pa_jack.h>
#include <unistd.h>

static void ignore_jack(const char *text)
{
    (void)text;
}

static void ignore_alsa(const char *file, int line, const char *function, int error,
                        const char *format, ...)
{
    (void)file, (void)line, (void)function, (void)error, (void)format;
}

// Both chatter about every device that PortAudio tries.
void system_prepare_sound(const char *client_name)
{
    snd_lib_error_set_handler(ignore_alsa);
    jack_set_error_function(ignore_jack);
    jack_set_info_function(ignore_jack);
    PaJack_SetClientName(client_name);
}

uint32_t system_midi_apis(bool jack_is_running, enum RtMidiApi apis[SYSTEM_MAX_MIDI_APIS])
{
    uint32_t count = 0;
    if (jack_is_running) {
        apis[count++] = RTMIDI_API_UNIX_JACK;
    }
    if (access("/dev/snd/seq", R_OK | W_OK) == 0) {
        apis[count++] = RTMIDI_API_LINUX_ALSA;
    }
    return count;
}
