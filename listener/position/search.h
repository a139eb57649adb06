// Looks outside the beam: at each attack it offers guesses that the player has skipped or gone
// back, and while the follower is lost it combs the whole score, a fixed amount at a time.
// Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_SEARCH_H
#define COLLA_LISTENER_POSITION_SEARCH_H

#include "listener/position/beam.h"

enum { SEARCH_MEMORY = 5 };

// Something was struck, whatever the score says.
typedef struct Attack {
    double onset_s;
    double log_evidence;              // the beam's, just before it
    float pitches[ROUTE_PITCH_COUNT]; // the log-likelihood that each was among the struck
    float chord_power; // a step's sum is divided by its number of notes to this power
    float clear;       // the least sum that shows a step to be what was struck
} Attack;

typedef struct Search {
    bool restarts;
    Attack attacks[SEARCH_MEMORY]; // the latest first
    uint32_t attack_count;
    bool unjudged; // whether the beam has explained the latest attack is still open
    float fit;     // the recent share of attacks that it has explained
    uint32_t comb_step;
    float best_combed;
} Search;

void search_start(Search *search, bool restarts);

// Once the attack's pitches are known.
void search_attack(Search *search, Beam *beam, const Attack *attack);

// At every frame. `reported` is the progress of the last attack reported.
void search_go_on(Search *search, Beam *beam, int32_t reported);

#endif
