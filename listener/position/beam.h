// A bounded set of weighted hypotheses of where the player is, and since when. Time moves them on,
// and each observation multiplies their weights. Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_BEAM_H
#define COLLA_LISTENER_POSITION_BEAM_H

#include "listener/position/duration.h"
#include "listener/position/observation.h"

enum { BEAM_WIDTH = 128, BEAM_ROOM = 208, TRAIL_LENGTH = 10 };

// A hypothesis with less of the weight than this is dropped.
#define MIN_WEIGHT 1e-12

// A place within this many attacks of the reported one is no leap from it.
enum { NEAR_PROGRESS = 3 };

// An attack that a hypothesis has passed.
typedef struct Mark {
    double onset_s;
    uint32_t step;
    int32_t progress; // events with an attack since the listening began, along the way taken
} Mark;

typedef struct Hypothesis {
    double weight;
    Mark at;
    uint32_t step_before;
    double since_s; // the onset of its last attack: at.onset_s, unless that was a stray
    double entry_s; // the onset of its first attack; INFINITY before that
    double moved_s; // when its chance of leaving was last counted
    Pace pace;
    float in_time; // as in Departure, of the arrival here
    bool stray;    // since `at`, the player has been playing something that is not the score
    bool hidden;   // as in Claim
    bool weighed;
    Verdict verdict;
    uint32_t jump_from;
    uint32_t jump_to;
    int32_t leap_progress;    // of the attack at which it leapt, if it has
    int32_t jump_progress;    // of the first attack after that jump
    Mark trail[TRAIL_LENGTH]; // earlier attacks that were heard, the latest first
} Hypothesis;

typedef struct Beam {
    const StateGraph *graph;
    Hypothesis hypotheses[BEAM_ROOM];
    uint32_t count;
    uint32_t best; // as of the last beam_settle
    uint32_t tick_count;
    double now_s;
    double log_evidence; // all that has been divided out of the weights
    // Where the listening began: a step with no tones, which hypotheses know as NO_STEP.
    Step start;
    Link start_links[MAX_LINKS];
    uint32_t first_step;
    Pace first_pace;
    double attack_s; // the last one observed, whatever it was
    double trill_s;  // when the likeliest hypothesis last held a trill, whose notes are no strays
    float entry_chance; // that a player who has stopped, anywhere, will begin there; the owner sets
                        // it
} Beam;

// `pace` is as in Pace.mean.
void beam_start(Beam *beam, const StateGraph *graph, uint32_t event, float pace, double now_s);

// Moves time on, adds the hypotheses that an attack has come, and weighs them all.
void beam_observe(Beam *beam, const Observation *observation);

Claim beam_claim(const Beam *beam, const Hypothesis *hypothesis);

// After an observation: merges hypotheses that differ little, drops the weakest, and makes the
// weights sum to 1.
void beam_settle(Beam *beam);

static inline const Hypothesis *beam_best(const Beam *beam)
{
    return &beam->hypotheses[beam->best];
}

static inline const Step *beam_step(const Beam *beam, uint32_t step)
{
    return step == NO_STEP ? &beam->start : &beam->graph->steps[step];
}

// The last attack that the hypothesis has heard.
static inline const Mark *hypothesis_last_heard(const Hypothesis *hypothesis)
{
    return hypothesis->verdict.heard || hypothesis->stray ? &hypothesis->at : &hypothesis->trail[0];
}

#endif
