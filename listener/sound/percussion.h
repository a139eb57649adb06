// What the percussion network sees of a frame: aubio's onset functions, spectral descriptors and
// bands over the whole audible range, beside the pitch grid's bands and the echo's share of them.
// Changing any of it means training again.
// Thread: percussion_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_PERCUSSION_H
#define COLLA_LISTENER_SOUND_PERCUSSION_H

#include "listener/sound/features.h"

enum {
    PERCUSSION_BANDS = 20,
    PERCUSSION_ONSETS = 3,
    PERCUSSION_SHAPES = 3,
    // aubio's come first.
    PERCUSSION_AUBIO_INPUTS = 2 * PERCUSSION_BANDS + PERCUSSION_ONSETS + PERCUSSION_SHAPES,
    PERCUSSION_GRID_BANDS = 14,
    PERCUSSION_ECHO_BANDS = 7,
    PERCUSSION_INPUTS = PERCUSSION_AUBIO_INPUTS + FEATURE_GLOBALS + 2 * PERCUSSION_GRID_BANDS +
                        PERCUSSION_ECHO_BANDS + 2
};

typedef struct Percussion {
    aubio_pvoc_t *vocoder; // NULL while aubio's onsets are switched off
    aubio_filterbank_t *filterbank;
    aubio_specdesc_t *descriptors[PERCUSSION_ONSETS + PERCUSSION_SHAPES];
    cvec_t *grain;
    fvec_t frame; // being filled
    uint32_t filled;
    float bin_hz;
    float reference;                // the logarithm of the recent peak of any band
    float bands[PERCUSSION_BANDS];  // logarithms, smoothed
    float means[PERCUSSION_ONSETS]; // of the onset functions
} Percussion;

// False if aubio refuses.
bool percussion_init(Percussion *percussion, Arena *arena, const Spectrum *spectrum,
                     bool with_onsets);

// Takes samples up to the end of a frame, at most.
void percussion_add(Percussion *percussion, const float *samples, uint32_t frames);

// At the end of each frame. All lie between about -2 and 2.
void percussion_inputs(Percussion *percussion, const Features *features,
                       float inputs[PERCUSSION_INPUTS]);

#endif
