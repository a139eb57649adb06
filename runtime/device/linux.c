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

void system_prepare_sound(void)
{
    snd_lib_error_set_handler(ignore_alsa);
    jack_set_error_function(ignore_jack);
    jack_set_info_function(ignore_jack);
    // PortAudio joins a JACK server even if it is not used there, and must not take our name.
    PaJack_SetClientName("colla-portaudio");
}

const Backend *system_sound_server(void)
{
    return &JACK_BACKEND;
}

const MidiBackend *system_midi_server(void)
{
    return &JACK_MIDI_BACKEND;
}

bool system_midi_api(enum RtMidiApi *api)
{
    *api = RTMIDI_API_LINUX_ALSA;
    return access("/dev/snd/seq", R_OK | W_OK) == 0;
}

static bool card_begins(int card, const char *listed_name)
{
    char *name = NULL;
    if (snd_card_get_name(card, &name) != 0) {
        return false;
    }
    const size_t length = strlen(name);
    const bool begins = strncmp(listed_name, name, length) == 0 && listed_name[length] == ':';
    free(name);
    return begins;
}

// A card is listed as "CARD: DEVICE (hw:1,0)", and a plug-in by a name that never changes.
CardPlace system_find_card(const char *listed_name, bool as_input)
{
    (void)as_input;
    const char *const number = strstr(listed_name, "hw:");
    if (!number || card_begins((int)strtol(number + strlen("hw:"), NULL, 10), listed_name)) {
        return CARD_AS_LISTED;
    }
    for (int card = -1; snd_card_next(&card) == 0 && card >= 0;) {
        if (card_begins(card, listed_name)) {
            return CARD_ELSEWHERE;
        }
    }
    return CARD_GONE;
}
