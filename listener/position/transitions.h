// What a player may do next: go on, leave notes out, stray from the score, begin again or leap.
// Each way adds a hypothesis to the beam. Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_TRANSITIONS_H
#define COLLA_LISTENER_POSITION_TRANSITIONS_H

#include "listener/position/beam.h"

// Moves time on, and adds the hypotheses that an attack has come. The times are as in Observation.
void transitions_advance(Beam *beam, double now_s, double window_s);

// Adds the hypothesis that the player leapt to `step` from where `origin` is. NULL if there is no
// room.
Hypothesis *transitions_leap(Beam *beam, const Hypothesis *origin, uint32_t step, double onset_s,
                             double weight);

#endif
