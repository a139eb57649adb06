// How likely it is, by one frame's activations, that given drums were struck so long ago.
// All results are logarithms of likelihood ratios against no stroke. Thread: the audio thread.
#ifndef COLLA_LISTENER_SOUND_STROKES_H
#define COLLA_LISTENER_SOUND_STROKES_H

#include "listener/sound/front_end.h"

float strokes_of_step(const Activations *activations, const Step *step, const Step *before,
                      uint32_t age);

// Of any stroke that the score does not have.
float strokes_of_stray(const Activations *activations, uint32_t age);

float strokes_of_family(const Activations *activations, DrumFamily family, uint32_t age);

#endif
