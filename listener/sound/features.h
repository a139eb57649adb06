// What the note network sees of a frame: the recent spectra relative to the playing level, and the
// findings of aubio's onset and pitch detectors. Changing any of it means training the network
// again. Thread: features_init and features_free at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_FEATURES_H
#define COLLA_LISTENER_SOUND_FEATURES_H

#include "listener/sound/spectrum.h"

#include <aubio/aubio.h>

enum {
    FEATURE_LAYERS = 12, // six moments of each of the two spectra
    FEATURE_MARGIN = 2,  // silent bins on each side of the grid
    FEATURE_GLOBALS = 10,
    FEATURE_PITCHES = 4,
    FEATURE_HISTORY = 32
};

// One frame of the past.
typedef struct Moment {
    float fine[GRID_BINS]; // natural logarithms of magnitudes
    float quick[GRID_BINS];
    float level;
    float novelty; // aubio's onset function over its recent mean, as a logarithm
    float key;     // aubio's pitch as a MIDI number, or 0
} Moment;

typedef struct Features {
    aubio_onset_t *onset; // either detector may be NULL
    aubio_pitch_t *pitch;
    Moment history[FEATURE_HISTORY];
    uint32_t newest;
    float reference; // the logarithm of the recent peak magnitude
    float mean_novelty;
    float onset_trace; // 1 when aubio reports an onset, and then decaying

    float layers[GRID_BINS + 2 * FEATURE_MARGIN][FEATURE_LAYERS]; // from -1 to 1
    float globals[FEATURE_GLOBALS];
    float keys[FEATURE_PITCHES]; // aubio's pitch now, and at three earlier moments
} Features;

// False if aubio refuses; features_free is still to be called.
bool features_init(Features *features, const Spectrum *spectrum, bool with_onsets, bool with_pitch);
void features_free(Features *features);

// How far the last frame is below the recent peak, as a natural logarithm.
float features_softness(const Features *features);

void features_update(Features *features, const Spectrum *spectrum, double tune_hz);

#endif
