// Learns the player's tuning, and how closely they keep to it, and moves the grid with it. Whole
// semitones are left to the position model, which can follow several ideas of them at once.
// Thread: the audio thread.
#ifndef COLLA_LISTENER_SOUND_TUNING_H
#define COLLA_LISTENER_SOUND_TUNING_H

#include "listener/position/state_graph.h"
#include "listener/sound/analysis.h"

typedef struct Tuning {
    double nominal_hz; // of A4
    double cents;      // the estimate, from the nominal pitch
    double weight;     // of the frames behind it
    float variance;    // of a single line's pitch about the written one, in square semitones
} Tuning;

Tuning tuning_start(double nominal_hz);

// From a frame in which the step is being held, `shift` semitones from where it is written.
// `sounding` is as in Activations. aubio's pitch is used only if the player is heard `alone`.
void tuning_learn(Tuning *tuning, Analysis *analysis, const float *sounding, const Step *step,
                  int32_t shift, bool alone);

// The pitch that a tone has `shift` semitones away, or its own where there is none.
static inline uint32_t shifted_pitch(const Tone *tone, int32_t shift)
{
    const uint32_t pitch = tone->sound + (uint32_t)(GRID_PER_SEMITONE * shift);
    return pitch < PITCH_COUNT ? pitch : tone->sound;
}

#endif
