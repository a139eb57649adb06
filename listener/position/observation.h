// All that the position model knows of its input. A source, such as a microphone or a keyboard,
// says how likely the present moment is under each claim that is put to it.
// Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_OBSERVATION_H
#define COLLA_LISTENER_POSITION_OBSERVATION_H

#include "listener/position/state_graph.h"

// The evidence about an attack is complete at this age.
#define ATTACK_S 0.1

// "The player struck this step so long ago, and has struck nothing since."
typedef struct Claim {
    const Step *step;
    const Step *before;
    uint32_t step_index; // both may be NO_STEP
    uint32_t before_index;
    double age_s;
    double before_age_s; // of the last attack that was heard before it
    float in_time;       // as in Departure
    bool arrives;        // its attack is at this very moment
    bool is_first;       // it has not been put before: the memo is still that of the claim before
    bool stray;          // the attack was of anything but the score, and the step was not left
    bool hidden;         // as step_hides_in_trill, until the trill has stopped
} Claim;

// A source keeps a struct of its own here, declared may_alias. It starts as zeros.
typedef struct Memo {
    uint64_t words[4];
} Memo;

// What the source has made of a claim so far.
typedef struct Verdict {
    // A claim that is not heard supposes that the note was missed. It may lead on to others, but
    // the player counts as being at the last attack that was.
    bool heard;
    bool young;        // its attack is still being judged
    bool holds;        // its one note or its trill still sounds, so no attack is the player's stray
    float attack;      // the log-likelihood of the attack, as far as it has been counted
    float exit_factor; // multiplies the chance of moving on from it
    Memo memo;
} Verdict;

// Something was struck, whatever the score says.
typedef struct Attack {
    double onset_s;
    float sounds[SOUND_COUNT]; // the log-likelihood that each was among the struck
    float chord_power;         // a step's sum is divided by its number of notes to this power
    float clear;               // the least sum that shows a step to be what was struck
} Attack;

typedef struct Observation {
    double now_s;
    // Above 0, an attack is known to be at now_s, to within this. At 0, one may have come at any
    // time since the last observation.
    double window_s;
    const Attack *attack; // whose sounds have just become known, or NULL
    // Returns the likelihood of the moment, and brings the verdict up to date.
    double (*weigh)(void *source, const Claim *claim, Verdict *verdict);
    void *source;
} Observation;

#endif
