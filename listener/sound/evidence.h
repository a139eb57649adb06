// Turns each frame's activations into an observation: it judges a claim's attack while that is
// young, and the notes that it holds for as long as it lasts. Thread: the audio thread.
#ifndef COLLA_LISTENER_SOUND_EVIDENCE_H
#define COLLA_LISTENER_SOUND_EVIDENCE_H

#include "listener/sound/attacks.h"
#include "listener/sound/spill.h"
#include "listener/sound/templates.h"

enum { SCORE_SLOTS = 256, SHIFTS = 2 * MAX_SHIFT + 1 };

// What this frame says of one step. All are likelihood ratios, and 0 until they are needed.
typedef struct StepScore {
    uint32_t step;
    uint32_t frame;
    float sustain[SHIFTS];
    float right[AGE_CLASSES][SHIFTS]; // that its notes were struck
    float wrong[AGE_CLASSES];         // that another note was struck in their place
    bool wrong_is_next[AGE_CLASSES];  // and that note is the next one written
} StepScore;

// A zeroed SoundEvidence is ready for use.
typedef struct SoundEvidence {
    Attacks attacks;
    Templates templates;
    Spill spill;
    StepScore scores[SCORE_SLOTS];
    uint32_t frame;
    float best_shape, best_shape_before; // of the templates tried in this frame and the last
    float line_weight;
    float trust;          // that the sound is a player's
    float looseness;      // the chance that a note is a semitone or two from the last one's tuning
    uint32_t held_frames; // that have been learned from
    int32_t shift;        // of the last of them, in semitones
    uint32_t learned_frame;
    float softness; // of that frame
    float decay;    // the mean rise of the softness in a young note
    Attack attack;
    uint32_t attack_frame;
} SoundEvidence;

// Of the frame that ends at `now_s`. The observation holds until the next call.
Observation sound_evidence_observe(SoundEvidence *evidence, const FrontEnd *front_end,
                                   double now_s);

// Learns the tuning and the spill from the claim that the player is thought to be holding.
void sound_evidence_learn(SoundEvidence *evidence, FrontEnd *front_end, const Claim *claim,
                          const Verdict *verdict);

#endif
