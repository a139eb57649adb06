// A small neural network that says, for any pitch, whether it was struck in the last 100 ms and
// when, or is being held. It sees the spectrum at the pitch's harmonics and rivals, with the same
// weights for every pitch. tools/train makes the weights.
// Thread: network_new at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_NETWORK_H
#define COLLA_LISTENER_SOUND_NETWORK_H

#include "listener/sound/features.h"

enum { AGE_CLASSES = 5, CLASS_HELD = 5, CLASS_OFF = 6, NETWORK_OUTPUTS = 8 };

// The class of an attack that is this many whole frames old; AGE_CLASSES once it is too old.
uint32_t network_age_class(uint32_t frames);

typedef struct Network Network;

Network *network_new(Arena *arena);

// Gives the log-odds of each class for each of `count` bins of the grid, in rising order.
void network_run(Network *network, const Features *features, const uint32_t *bins, uint32_t count,
                 float (*outputs)[NETWORK_OUTPUTS]);

#endif
