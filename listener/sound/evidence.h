// Weighs the guesses of the beam by each frame of sound. Thread: the audio thread.
#ifndef COLLA_LISTENER_SOUND_EVIDENCE_H
#define COLLA_LISTENER_SOUND_EVIDENCE_H

#include "listener/position/search.h"
#include "listener/sound/spill.h"
#include "listener/sound/templates.h"

enum { STRONGEST_KEPT = 4, SCORE_SLOTS = 256, EVIDENCE_MEMORY = 16 };

// What this frame says of one step.
typedef struct StepScore {
    uint32_t step;
    uint32_t frame;
    float sustain;                   // all are likelihood ratios
    float right[AGE_CLASSES];        // that its notes were struck; negative until needed
    float wrong[AGE_CLASSES];        // that another note was struck in their place
    bool wrong_is_next[AGE_CLASSES]; // and that note is the next one written
} StepScore;

// A zeroed SoundEvidence is ready for use.
typedef struct SoundEvidence {
    Templates templates;
    Spill spill;
    StepScore scores[SCORE_SLOTS];
    uint32_t frame;
    const Percept *percept;
    uint32_t strongest[AGE_CLASSES][STRONGEST_KEPT]; // the pitches likeliest to have been struck
    float best_shape, best_shape_before; // of the templates tried in this frame and the last
    float softness; // a sound far below the playing level may be someone else's, or the room's
    float quiet;    // the probability that no pitch is sounding
    double log_evidence[EVIDENCE_MEMORY]; // the beam's, at recent frames
    uint32_t last_attack_frame;
} SoundEvidence;

// Moves the beam on to the frame that ends at `now_s`, and weighs it; it is then to be settled.
void sound_evidence_weigh(SoundEvidence *evidence, const Percept *percept, Beam *beam,
                          Search *search, double now_s);

#endif
