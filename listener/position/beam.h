// A bounded set of weighted guesses at where the player is, and since when. Time moves them on;
// the evidence, from sound or from MIDI, multiplies their weights. Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_BEAM_H
#define COLLA_LISTENER_POSITION_BEAM_H

#include "listener/position/duration.h"

enum { BEAM_WIDTH = 128, BEAM_ROOM = 208, TRAIL_LENGTH = 10 };

// The evidence about an attack is complete at this age.
#define ATTACK_S 0.1

// A place within this many attacks of the reported one is no leap from it.
enum { NEAR_PROGRESS = 3 };

// An attack that a guess has passed.
typedef struct Mark {
    double onset_s;
    uint32_t step;
    int32_t progress; // events with an attack since the listening began, along the way taken
} Mark;

typedef struct Keys {
    uint64_t bits[2];
} Keys;

typedef struct Guess {
    double weight;
    Mark at;
    uint32_t step_before;
    double moved_s; // when its chance of leaving was last counted
    Pace pace;
    float in_time; // as in Departure, of the arrival here
    // A guess that is not heard supposes that the note was missed. It may move on, but until it
    // is heard again it says that the player is still at trail[0].
    bool heard;
    bool young;  // its attack is still being judged
    bool hidden; // as step_hides_in_trill, until the trill has stopped
    uint32_t jump_from;
    uint32_t jump_to;
    int32_t jump_progress;    // of the first attack after that jump
    Mark trail[TRAIL_LENGTH]; // earlier attacks that were heard, the latest first

    // The evidence's own.
    float attack;      // the log-likelihood of the attack that is in the weight now
    float wrong_share; // of that, the part that supposes a wrong note
    float sustain;     // the likelihood of all its frames, if its notes are the right ones
    float sounded_s;   // for how long its new pitches have been plain to hear
    float exit_factor; // multiplies the weight of the guesses that leave from this one
    Keys owed;         // MIDI keys of this step that are still to come
    Keys owed_before;  // the same of the step before
} Guess;

typedef struct Beam {
    const Route *route;
    Guess guesses[BEAM_ROOM];
    uint32_t count;
    uint32_t best; // as of the last beam_settle
    uint32_t tick_count;
    double now_s;
    double log_evidence; // all that has been divided out of the weights
    // Where the listening began: a step with no tones, which guesses know as NO_STEP.
    Step start;
    Link start_links[MAX_LINKS];
    uint32_t first_step;
} Beam;

// `pace` is as in Pace.mean.
void beam_start(Beam *beam, const Route *route, uint32_t event, float pace, double now_s);

// Moves time on to `now_s`, and adds the guesses that an attack came meanwhile. Returns the index
// of the first of them.
uint32_t beam_tick(Beam *beam, double now_s);

// The same for an attack known to be at `now_s`, to within `window_s`.
uint32_t beam_strike(Beam *beam, double now_s, double window_s);

// Adds the guess that the player leapt to `step` from where `origin` is. NULL if there is no room.
Guess *beam_leap(Beam *beam, const Guess *origin, uint32_t step, double onset_s, double weight);

// After the evidence: merges guesses that differ little, drops the weakest, and makes the weights
// sum to 1.
void beam_settle(Beam *beam);

static inline const Guess *beam_best(const Beam *beam)
{
    return &beam->guesses[beam->best];
}

static inline const Step *beam_step(const Beam *beam, uint32_t step)
{
    return step == NO_STEP ? &beam->start : &beam->route->steps[step];
}

// For a hidden guess. A note that the trill before it also holds has come only once the trill has
// stopped; `struck` says that its attack was heard.
void guess_wait_out_trill(Guess *guess, double age_s, bool struck);

// The last attack that the guess has heard.
static inline const Mark *guess_last_heard(const Guess *guess)
{
    return guess->heard ? &guess->at : &guess->trail[0];
}

#endif
