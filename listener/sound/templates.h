// The spectrum that each step should have, and how well a frame agrees with it. Templates are made
// when they are needed, so their cost does not grow with the score. Thread: the audio thread.
#ifndef COLLA_LISTENER_SOUND_TEMPLATES_H
#define COLLA_LISTENER_SOUND_TEMPLATES_H

#include "listener/sound/front_end.h"

enum { TEMPLATE_SLOTS = 256 };

// A zeroed Templates is ready for use.
typedef struct Templates {
    uint32_t owners[TEMPLATE_SLOTS]; // the step, plus one
    float log_shapes[TEMPLATE_SLOTS][GRID_BINS];
} Templates;

// `spectrum` may be moved by some bins, for a player who is out of tune.
// How much better the step's template explains `spectrum` than a flat one does, in nats.
float templates_match(Templates *templates, const StateGraph *graph, uint32_t step,
                      const float spectrum[GRID_BINS]);

#endif
