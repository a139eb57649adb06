// Writes the listener's features of raw float samples, for training the note network.
// usage: dump_features RATE STRIDE < samples > frames
// Every STRIDE-th frame gives its layers as signed bytes, then its globals and keys as floats.
#include "listener/sound/features.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void write_frame(const Features *features)
{
    int8_t bytes[GRID_BINS + 2 * FEATURE_MARGIN][FEATURE_LAYERS];
    for (uint32_t bin = 0; bin < GRID_BINS + 2 * FEATURE_MARGIN; ++bin) {
        for (uint32_t layer = 0; layer < FEATURE_LAYERS; ++layer) {
            bytes[bin][layer] = (int8_t)lrintf(127 * features->layers[bin][layer]);
        }
    }
    fwrite(bytes, sizeof bytes, 1, stdout);
    fwrite(features->globals, sizeof features->globals, 1, stdout);
    fwrite(features->keys, sizeof features->keys, 1, stdout);
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: dump_features RATE STRIDE < samples > frames\n", stderr);
        return 2;
    }
    const uint64_t stride = strtoull(argv[2], NULL, 10);
    Arena arena = {0};
    Spectrum spectrum;
    spectrum_init(&spectrum, &arena, strtod(argv[1], NULL), 440);
    Features *const features = ARENA_NEW(&arena, Features, 1);
    const bool ready = features_init(features, &spectrum, true, true) && stride > 0;
    float *const samples = ARENA_NEW(&arena, float, spectrum.hop_frames);
    for (uint64_t frame = 0;
         ready && fread(samples, sizeof(float) * spectrum.hop_frames, 1, stdin) == 1; ++frame) {
        spectrum_add(&spectrum, samples, spectrum.hop_frames);
        features_update(features, &spectrum, 440);
        if (frame % stride == 0) {
            write_frame(features);
        }
    }
    features_free(features);
    spectrum_free(&spectrum);
    arena_free(&arena);
    return ready ? 0 : 1;
}
