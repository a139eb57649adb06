// Continues a sound that has been cut off, by linear prediction, so that it can be faded out
// without a click and without running what made it. Thread: the owner's; never allocates.
#ifndef COLLA_AUDIO_DSP_PREDICTOR_H
#define COLLA_AUDIO_DSP_PREDICTOR_H

#include <stdint.h>

enum { PREDICTOR_ORDER = 12, PREDICTOR_PAST_FRAMES = 256 };

typedef struct Predictor {
    double weights[PREDICTOR_ORDER];
    double recent[PREDICTOR_ORDER]; // newest first
    double limit;
} Predictor;

// Learns from the PREDICTOR_PAST_FRAMES samples before `end`.
void predictor_fit(Predictor *predictor, const float *end);

float predictor_next(Predictor *predictor);

#endif
