// Looks outside the beam: at each attack it offers hypotheses that the player has skipped or gone
// back, and while the follower is lost it combs the whole score, a fixed amount at a time.
// Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_SEARCH_H
#define COLLA_LISTENER_POSITION_SEARCH_H

#include "listener/position/beam.h"

enum { SEARCH_MEMORY = 5, PAST_EVIDENCE = 64 };

// The beam's log_evidence at a past moment.
typedef struct PastEvidence {
    double time_s;
    double log_evidence;
} PastEvidence;

// How well the score explains what is played.
typedef struct Fit {
    float share;        // of the recent attacks
    int32_t lost_count; // of the attacks since that was last a half or more
} Fit;

typedef struct Search {
    bool restarts;
    Attack attacks[SEARCH_MEMORY]; // the latest first
    uint32_t attack_count;
    bool unjudged; // whether the beam has explained the latest attack is still open
    Fit fit;
    uint32_t comb_step;
    float best_combed;
    PastEvidence past[PAST_EVIDENCE];
    uint32_t past_count;
} Search;

void search_start(Search *search, bool restarts);

// Before each observation.
void search_note_evidence(Search *search, const Beam *beam, double now_s);

// Once the attack's sounds are known.
void search_attack(Search *search, Beam *beam, const Attack *attack);

// After each observation. `reported` is the progress of the last attack reported.
void search_go_on(Search *search, Beam *beam, int32_t reported);

#endif
