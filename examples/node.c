// Adds an audio node written in C: dsp::crush(), which rounds its signal to a number of steps.
// It plays node.asco for a second, and writes raw 32-bit samples to standard output.
//   cc node.c $(pkg-config --cflags --libs colla) -lm -o node
//   ./node node.asco > crushed.raw
#include <colla.h>
#include <math.h>
#include <stdio.h>

enum { RATE_HZ = 48000, BLOCK_FRAMES = 480 };

// This node keeps no state. One that does would allocate it here, and never in `process`.
static void *create(void *context, double rate_hz, const double *arguments, uint32_t count)
{
    (void)rate_hz, (void)arguments;
    return count == 0 ? context : NULL;
}

static void destroy(void *state)
{
    (void)state;
}

// Colla cuts the block wherever a control changes, so the control is constant here.
static void process(void *state, const float *const *inputs, const double *controls,
                    float *const *outputs, double *control_outputs, uint32_t frames)
{
    (void)state, (void)control_outputs;
    const float steps = fmaxf((float)controls[0], 1);
    for (uint32_t i = 0; i < frames; ++i) {
        outputs[0][i] = roundf(inputs[0][i] * steps) / steps;
    }
}

static void show_diagnostic(void *context, const char *text)
{
    fputs(text, context);
}

int main(int argc, char **argv)
{
    CollaNodeKind crush = {.name = "crush",
                           .signal_inputs = 1,
                           .control_inputs = 1,
                           .signal_outputs = 1,
                           .context = &crush,
                           .create = create,
                           .destroy = destroy,
                           .process = process};
    CollaOptions options = COLLA_OPTIONS(RATE_HZ);
    options.node_kinds = &crush;
    options.node_kind_count = 1;
    options.context = stderr;
    options.diagnostic = show_diagnostic;
    Colla *const colla = argc == 2 ? colla_open(argv[1], &options) : NULL;
    if (!colla) {
        return 1;
    }
    colla_command(colla, "play", NULL, 0);
    for (uint32_t done = 0; done < RATE_HZ; done += BLOCK_FRAMES) {
        float block[BLOCK_FRAMES];
        colla_process(colla, NULL, 0, (float *const[]){block}, 1, BLOCK_FRAMES);
        fwrite(block, sizeof block, 1, stdout);
    }
    colla_close(colla);
    return 0;
}
