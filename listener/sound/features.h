// What the note network sees of a frame: the recent spectra relative to the playing level, the
// echo's share of them, and the findings of aubio's onset and pitch detectors. Changing any of it
// means training again. Thread: features_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_FEATURES_H
#define COLLA_LISTENER_SOUND_FEATURES_H

#include "listener/sound/separation.h"

#include <aubio/aubio.h>

enum {
    // The layers: six moments of each spectrum, the newest first, then two of the echo in each.
    FINE_LAYER = 0,
    QUICK_LAYER = 6,
    ECHO_LAYER = 12,
    FEATURE_LAYERS = 16,
    FEATURE_MARGIN = 3, // silent bins on each side of the grid
    FEATURE_GLOBALS = 16,
    GLOBAL_ECHO = 15, // the echo's share of the frame
    FEATURE_PITCHES = 5,
    FEATURE_HISTORY = 32
};

// One frame of the past.
typedef struct Moment {
    float fine[GRID_BINS]; // natural logarithms of magnitudes
    float quick[GRID_BINS];
    float fine_echo[GRID_BINS]; // a half where the echo explains all
    float quick_echo[GRID_BINS];
    float level;
    float novelty; // aubio's onset function over its recent mean, as a logarithm
    float key;     // aubio's pitch as a MIDI number, or 0
} Moment;

typedef struct Features {
    aubio_onset_t *onset; // either detector may be NULL
    aubio_pitch_t *pitch;
    Moment history[FEATURE_HISTORY];
    uint32_t newest;
    float lasting[GRID_BINS]; // the mean of the fine spectra before the layers' oldest
    float reference;          // the logarithm of the recent peak magnitude
    float mean_novelty;
    float onset_trace; // 1 when aubio reports an onset, and then decaying

    float layers[GRID_BINS + 2 * FEATURE_MARGIN][FEATURE_LAYERS]; // from -1 to 1
    float globals[FEATURE_GLOBALS];
    float keys[FEATURE_PITCHES]; // aubio's pitch now, and at four earlier moments
} Features;

// False if aubio refuses.
bool features_init(Features *features, Arena *arena, const Spectrum *spectrum, bool with_onsets,
                   bool with_pitch);

// How far the last frame is below the recent peak, as a natural logarithm.
float features_softness(const Features *features);

void features_update(Features *features, const Separated *separated, double tune_hz);

#endif
