// How long a player takes from one attack to the next, and what that says of their pace.
// Thread: any.
#ifndef COLLA_LISTENER_POSITION_DURATION_H
#define COLLA_LISTENER_POSITION_DURATION_H

#include "listener/position/state_graph.h"

// A belief about the natural logarithm of played time over written time.
typedef struct Pace {
    float mean;
    float variance;
} Pace;

typedef struct Departure {
    float rate_per_s; // of leaving now, having stayed so far
    float in_time;    // the share of that which is not the end of a pause
    float in_tempo;   // the share that keeps the tempo
    float stopped;    // the chance that the player has stopped
} Departure;

Pace pace_unknown(float mean);

Departure duration_departure(Pace pace, Timing timing, float written_s, float elapsed_s);

// The pace of a player who has left after `elapsed_s`.
Pace pace_after(Pace pace, const Link *link, float elapsed_s, float in_tempo);

// For a player who has not begun, or who has stopped.
#define WAITING_RATE_PER_S 0.2F

#endif
