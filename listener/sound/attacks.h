// How likely it is, by one frame's activations, that given notes were struck so long ago.
// All results are logarithms of likelihood ratios against no attack. Thread: the audio thread.
#ifndef COLLA_LISTENER_SOUND_ATTACKS_H
#define COLLA_LISTENER_SOUND_ATTACKS_H

#include "listener/position/observation.h"
#include "listener/sound/front_end.h"

enum { STRONGEST_KEPT = 4 };

typedef struct Attacks {
    const StateGraph *graph;
    const Activations *activations;
    float softness;  // a sound far below the playing level may be someone else's, or the room's
    float foreign;   // the chance that the sound is not a player's
    float sustained; // 0 if the notes die at once, about 1 if they hold, and 2 if they swell
    float quiet;     // the chance that the player sounds no pitch
    float resting;   // and has not for a moment
    float echoed;    // the chance that all of the frame is the echo
    float ringing;   // from 0 to 1, as struck notes that still ring cover a new one
    float vibrato;   // from 0 for a steady pitch to 1
    float spill;     // as Spill.excess
    float doubts[AGE_CLASSES];
    float common[AGE_CLASSES]; // the evidence that the pitches have on average
    uint32_t strongest[AGE_CLASSES][STRONGEST_KEPT]; // the pitches likeliest to have been struck
    // For how many frames each pitch has been silent, and has been sounding since it last was.
    uint8_t silent_frames[PITCH_COUNT];
    uint8_t sounding_frames[PITCH_COUNT];
    float struck[AGE_CLASSES][PITCH_COUNT]; // as in Activations, or by that rise
} Attacks;

void attacks_survey(Attacks *attacks, const FrontEnd *front_end, float spill, float sustained);

// Of the step's notes, `shift` semitones from where they are written.
float attacks_of_step(const Attacks *attacks, const Step *step, const Step *before, uint32_t age,
                      int32_t shift);

// Of another note in their place. `is_next` says that it is the next one written.
float attacks_of_wrong_note(const Attacks *attacks, const Step *step, const Step *before,
                            uint32_t age, bool *is_next);

// Of anything at all that the player might try out.
float attacks_of_stray(const Attacks *attacks, uint32_t age);

// Whether anything was struck about 45 ms ago, late enough to know its sounds; then fills them in.
// Each also stands for the pitch that it would be if the player is still out by `shift`.
bool attacks_find(const Attacks *attacks, double now_s, int32_t shift, Attack *attack);

// Whether a sound was plainly struck a moment ago.
bool attacks_has_struck(const Attacks *attacks, uint32_t sound);

#endif
