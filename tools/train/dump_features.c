// Writes what the listener's networks see of a sound, for training them.
// usage: dump_features RATE STRIDE < samples > frames
// The samples are raw floats, the microphone's and an output's in turn. With a STRIDE above 0, each
// frame gives the scene network's inputs, and every STRIDE-th then the note network's. With 0,
// each gives the percussion network's. All are signed bytes, but the globals and keys are floats.
#include "listener/sound/analysis.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { LAYER_VALUES = (GRID_BINS + 2 * FEATURE_MARGIN) * FEATURE_LAYERS };

// `range` is written as 127.
static void write_bytes(const float *values, size_t count, float range)
{
    int8_t bytes[LAYER_VALUES];
    for (size_t i = 0; i < count; ++i) {
        const float value = values[i] * (127 / range);
        bytes[i] = (int8_t)lrintf(fabsf(value) < 127 ? value : copysignf(127, value));
    }
    fwrite(bytes, 1, count, stdout);
}

static void write_frame(const Analysis *analysis, uint64_t frame, uint64_t stride)
{
    if (!stride) {
        write_bytes(analysis->percussion_inputs, PERCUSSION_INPUTS, 2);
        return;
    }
    write_bytes(analysis->scene_inputs, SCENE_INPUTS, 2);
    if (frame % stride == stride - 1) {
        const Features *const features = &analysis->features;
        write_bytes((const float *)features->layers, LAYER_VALUES, 1);
        fwrite(features->globals, sizeof features->globals, 1, stdout);
        fwrite(features->keys, sizeof features->keys, 1, stdout);
    }
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: dump_features RATE STRIDE < samples > frames\n", stderr);
        return 2;
    }
    const ListenerOptions options = {
        .rate_hz = strtod(argv[1], NULL), .tune_hz = 440, .output_count = 1};
    const uint64_t stride = strtoull(argv[2], NULL, 10);
    Arena arena = {0};
    Analysis *const analysis = ARENA_NEW(&arena, Analysis, 1);
    const bool ready = analysis_init(analysis, &arena, &options, stride == 0);
    const size_t hop = analysis_frames_wanted(analysis);
    float *const pairs = ARENA_NEW(&arena, float, 2 * hop);
    float *const heard = ARENA_NEW(&arena, float, hop);
    float *const played = ARENA_NEW(&arena, float, hop);
    for (uint64_t frame = 0; ready && fread(pairs, 2 * hop * sizeof *pairs, 1, stdin); ++frame) {
        for (size_t i = 0; i < hop; ++i) {
            heard[i] = pairs[2 * i];
            played[i] = pairs[2 * i + 1];
        }
        analysis_add(analysis, heard, (const float *const[]){played}, (uint32_t)hop);
        write_frame(analysis, frame, stride);
    }
    arena_free(&arena);
    return ready ? 0 : 1;
}
