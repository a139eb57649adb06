// A hall on JACK, as the client "hall". usage: room DELAY_FRAMES PLAYER_INPUT PLAYER_GAIN GAIN...
// Each GAIN is a loudspeaker, heard on input 0 after the delay, 48 frames later than the one
// before, with a reflection. The player plays in the first half of every half second, until a
// loudspeaker has sounded. It prints the peak of each sound that a loudspeaker is sent.
#include <jack/jack.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { RING_FRAMES = 1 << 16, MAX_SPEAKERS = 8 };

static jack_port_t *speakers[MAX_SPEAKERS], *microphones[2];
static float gains[MAX_SPEAKERS], air[RING_FRAMES], player_gain, peak;
static int speaker_count, player_input;
static uint32_t delay, now, silent_frames, noise = 1;

static void hear_speaker(int speaker, float sample)
{
    air[(now + delay + 48 * (uint32_t)speaker) % RING_FRAMES] += gains[speaker] * sample;
    air[(now + delay + 900) % RING_FRAMES] += 0.5F * gains[speaker] * sample;
    silent_frames = sample != 0 ? 0 : silent_frames + 1;
    player_gain = sample != 0 ? 0 : player_gain;
    peak = fmaxf(peak, fabsf(sample));
    if (silent_frames == 10000 && peak > 0) {
        printf("%.1f\n", 20 * log10f(peak));
        fflush(stdout);
        peak = 0;
    }
}

static int on_cycle(jack_nframes_t frames, void *context)
{
    (void)context;
    for (uint32_t i = 0; i < frames; ++i, ++now) {
        for (int speaker = 0; speaker < speaker_count; ++speaker) {
            hear_speaker(speaker, ((float *)jack_port_get_buffer(speakers[speaker], frames))[i]);
        }
        for (int input = 0; input < 2; ++input) {
            noise = noise * 1664525 + 1013904223;
            const float player =
                (input == player_input && now % 24000 < 12000) * sinf(now % 100 * 0.0628318F);
            ((float *)jack_port_get_buffer(microphones[input], frames))[i] =
                fminf(player_gain * player + 3e-4F * (float)(int32_t)noise / 0x1p31F +
                          (input ? 0 : air[now % RING_FRAMES]),
                      1);
        }
        air[now % RING_FRAMES] = 0;
    }
    return 0;
}

static jack_port_t *add_port(jack_client_t *client, const char *kind, int number, unsigned flags)
{
    char name[32];
    snprintf(name, sizeof name, "%s_%d", kind, number);
    return jack_port_register(client, name, JACK_DEFAULT_AUDIO_TYPE, flags, 0);
}

int main(int count, char **arguments)
{
    jack_client_t *const client = jack_client_open("hall", JackNoStartServer, NULL);
    delay = (uint32_t)strtoul(arguments[1], NULL, 10);
    player_input = (int)strtol(arguments[2], NULL, 10);
    player_gain = strtof(arguments[3], NULL);
    for (; speaker_count + 4 < count; ++speaker_count) {
        gains[speaker_count] = strtof(arguments[speaker_count + 4], NULL);
        speakers[speaker_count] = add_port(client, "speaker", speaker_count, JackPortIsInput);
    }
    for (int i = 0; i < 2; ++i) {
        microphones[i] = add_port(client, "microphone", i, JackPortIsOutput);
    }
    jack_set_process_callback(client, on_cycle, NULL);
    jack_activate(client);
    puts("ready");
    fflush(stdout);
    getchar();
    return jack_client_close(client);
}
