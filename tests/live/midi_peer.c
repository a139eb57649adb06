// A keyboard and a synthesiser on JACK, as the client NAME. Each line of its input is a phrase of
// words FRAME:HEX; one that starts with * is played in every cycle. It prints FRAME HEX for each
// message that it gets.
#include <jack/jack.h>
#include <jack/midiport.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static jack_client_t *client;
static jack_port_t *in, *out;
static struct {
    uint32_t frame, size;
    uint8_t bytes[3];
} phrase[256];
static atomic_int phrase_length;
static int repeats, played;
static uint32_t clock_frames, phrase_frames;

static int on_cycle(jack_nframes_t frames, void *context)
{
    (void)context;
    jack_midi_event_t event;
    for (uint32_t i = 0; !jack_midi_event_get(&event, jack_port_get_buffer(in, frames), i); ++i) {
        printf("%u ", clock_frames + event.time);
        for (size_t j = 0; j < event.size; ++j) {
            printf("%02x", event.buffer[j]);
        }
        puts("");
    }
    fflush(stdout);
    void *const buffer = jack_port_get_buffer(out, frames);
    jack_midi_clear_buffer(buffer);
    const int length = phrase_length;
    for (; played < length && phrase[played].frame < phrase_frames + frames; ++played) {
        jack_midi_event_write(buffer, phrase[played].frame - phrase_frames, phrase[played].bytes,
                              phrase[played].size);
    }
    phrase_frames += frames;
    if (played == length) {
        played = 0;
        phrase_frames = 0;
        if (length && !repeats) {
            phrase_length = 0;
        }
    }
    clock_frames += frames;
    return 0;
}

int main(int count, char **arguments)
{
    client = count == 2 ? jack_client_open(arguments[1], JackNoStartServer, NULL) : NULL;
    if (!client) {
        return 1;
    }
    in = jack_port_register(client, "in", JACK_DEFAULT_MIDI_TYPE, JackPortIsInput, 0);
    out = jack_port_register(client, "out", JACK_DEFAULT_MIDI_TYPE, JackPortIsOutput, 0);
    jack_set_process_callback(client, on_cycle, NULL);
    jack_activate(client);
    puts("ready");
    for (char line[4096]; fgets(line, sizeof line, stdin);) {
        while (phrase_length) {
            usleep(1000);
        }
        int length = 0;
        repeats = line[0] == '*';
        for (char *word = strtok(line + repeats, " \n"); word; word = strtok(NULL, " \n")) {
            phrase[length].frame = strtoul(word, &word, 10);
            phrase[length].size = strlen(++word) / 2;
            for (size_t i = 0; i < phrase[length].size; ++i) {
                phrase[length].bytes[i] = strtoul((char[]){word[2 * i], word[2 * i + 1], 0}, 0, 16);
            }
            ++length;
        }
        phrase_length = length;
    }
    return jack_client_close(client);
}
