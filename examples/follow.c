// Embeds Colla: follows a mono sound file, and prints the events and messages.
//   cc follow.c $(pkg-config --cflags --libs colla sndfile) -o follow
//   ./follow piece.asco take.wav
#include <colla.h>
#include <sndfile.h>
#include <stdio.h>

enum { BLOCK_FRAMES = 256 };

static void show_diagnostic(void *context, const char *text)
{
    (void)context;
    fputs(text, stderr);
}

// A live host must not print here, on its audio thread: it would copy the record into a queue.
static void show_record(void *context, const CollaRecord *record)
{
    const double time_s = (double)record->sample / ((const SF_INFO *)context)->samplerate;
    if (record->kind == COLLA_EVENT) {
        printf("%.3f event %u at %.0f BPM\n", time_s, record->index, record->bpm);
    } else if (record->kind == COLLA_MESSAGE) {
        printf("%.3f message to %s\n", time_s, record->name);
    }
}

int main(int argc, char **argv)
{
    SF_INFO info = {0};
    SNDFILE *const take = argc == 3 ? sf_open(argv[2], SFM_READ, &info) : NULL;
    if (!take || info.channels != 1) {
        fputs("usage: follow SCORE MONO-TAKE\n", stderr);
        return 2;
    }
    CollaOptions options = COLLA_OPTIONS(info.samplerate);
    options.context = &info;
    options.diagnostic = show_diagnostic;
    options.record = show_record;
    Colla *const colla = colla_open(argv[1], &options);
    if (!colla) {
        return 1;
    }

    float heard[BLOCK_FRAMES];
    float left[BLOCK_FRAMES]; // the electronics, for a real host to play
    float right[BLOCK_FRAMES];
    const float *const inputs[] = {heard};
    float *const outputs[] = {left, right};
    colla_command(colla, "start", NULL, 0);
    for (sf_count_t frames; (frames = sf_readf_float(take, heard, BLOCK_FRAMES)) > 0;) {
        colla_process(colla, inputs, 1, outputs, 2, (uint32_t)frames);
    }

    colla_close(colla);
    sf_close(take);
    return 0;
}
