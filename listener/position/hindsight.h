// Queues the onsets of the best hypothesis, once what followed them can no longer move them.
// Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_HINDSIGHT_H
#define COLLA_LISTENER_POSITION_HINDSIGHT_H

#include "listener/listener.h"
#include "listener/position/beam.h"

enum { HINDSIGHT_ROOM = 256 };

typedef struct Hindsights {
    Hindsight all[HINDSIGHT_ROOM];
    uint32_t made;
    uint32_t taken;
    double settled_until_s; // below 0 at first
    uint32_t settled_step;
} Hindsights;

// Queues those that have settled, or all of them.
void hindsights_look_back(Hindsights *queue, const Beam *beam, bool all);

bool hindsights_take(Hindsights *queue, Hindsight *hindsight);

#endif
