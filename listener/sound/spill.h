// Learns how much of what the microphone hears is someone else's: the loudspeakers, or other
// players. Their notes sound beside the player's own. Thread: the audio thread.
#ifndef COLLA_LISTENER_SOUND_SPILL_H
#define COLLA_LISTENER_SOUND_SPILL_H

#include "listener/sound/front_end.h"

// A zeroed Spill is ready for use.
typedef struct Spill {
    float share;  // of the player's recent frames that held a foreign pitch
    float excess; // of that over what a player makes alone; 0 to 1
} Spill;

// From a frame in which the player is thought to be holding `step`.
void spill_learn(Spill *spill, const Activations *activations, const StateGraph *graph,
                 uint32_t step);

#endif
