// The position model as a whole: observations in, events out. Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_FOLLOWER_H
#define COLLA_LISTENER_POSITION_FOLLOWER_H

#include "listener/position/hindsight.h"
#include "listener/position/reporter.h"

typedef struct Follower {
    Beam beam;
    Search search;
    Reporter reporter;
    Hindsights hindsights;
} Follower;

// The arguments are those of reporter_start.
void follower_start(Follower *follower, const StateGraph *graph, bool restarts, uint32_t event,
                    double bpm, bool just_passed, double now_s);

void follower_observe(Follower *follower, const Observation *observation);

enum { MAX_AWAITED = 8 };

// The likeliest step and those that may soon follow it, for a source to attend to. Returns how
// many.
uint32_t follower_awaited(const Follower *follower, const Step *steps[MAX_AWAITED]);

// The likeliest claim, if its attack is settled and it holds a step of the score; else NULL. A
// source learns from it what the player sounds like.
const Verdict *follower_held(const Follower *follower, Claim *claim);

#endif
