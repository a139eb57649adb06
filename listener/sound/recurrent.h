// A small recurrent network (one layer of gated units) that gives a few opinions of each frame.
// tools/train makes the weights. Thread: recurrent_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_RECURRENT_H
#define COLLA_LISTENER_SOUND_RECURRENT_H

#include "base/arena.h"
#include "listener/sound/dense.h"

#include <stdint.h>

enum { RECURRENT_FIRST = 96, RECURRENT_UNITS = 64, RECURRENT_OUTPUTS = 16 };

typedef struct Recurrent {
    Dense first, from_input, from_state, last;
    DenseFunction *apply;
    float state[RECURRENT_UNITS];
    float outputs[RECURRENT_OUTPUTS]; // log-odds
} Recurrent;

// `weights` holds the four layers, each as in Dense; the gates are reset, update and new.
void recurrent_init(Recurrent *network, Arena *arena, uint32_t input_count,
                    const unsigned char *weights, size_t size_bytes);

void recurrent_step(Recurrent *network, const float *inputs);

#endif
