// ALSA and JACK.
#include "runtime/device/system.h"

#include "base/os/clock.h"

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

static bool runs_at(snd_pcm_t *pcm, unsigned rate_hz)
{
    snd_pcm_hw_params_t *choices = NULL;
    unsigned nearest_hz = rate_hz;
    const bool runs = snd_pcm_hw_params_malloc(&choices) == 0 &&
                      snd_pcm_hw_params_any(pcm, choices) >= 0 &&
                      snd_pcm_hw_params_set_rate_near(pcm, choices, &nearest_hz, NULL) >= 0 &&
                      nearest_hz + 1 >= rate_hz && nearest_hz <= rate_hz + 1;
    snd_pcm_hw_params_free(choices);
    return runs;
}

const char *system_try_card(const char *listed_name, bool as_input, double rate_hz)
{
    // A card that was shared stays busy for a moment after it is closed.
    enum { BUSY_TRY_COUNT = 30 };
    const char *const bracket = strstr(listed_name, "hw:") ? strrchr(listed_name, '(') : NULL;
    const char *const start = bracket ? bracket + 1 : listed_name;
    char name[DEVICE_NAME_BYTES];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, bracket ? ")" : ""), start);
    const snd_pcm_stream_t direction = as_input ? SND_PCM_STREAM_CAPTURE : SND_PCM_STREAM_PLAYBACK;
    snd_pcm_t *pcm = NULL;
    int error = snd_pcm_open(&pcm, name, direction, SND_PCM_NONBLOCK);
    for (uint32_t i = 0; error == -EBUSY && i < BUSY_TRY_COUNT; ++i) {
        os_sleep(0.01);
        error = snd_pcm_open(&pcm, name, direction, SND_PCM_NONBLOCK);
    }
    if (error < 0) {
        return error == -EBUSY ? "another program holds it" : "it is not there";
    }
    const bool runs = runs_at(pcm, (unsigned)rate_hz);
    snd_pcm_close(pcm);
    return runs ? NULL : "it does not run at the same rate";
}
