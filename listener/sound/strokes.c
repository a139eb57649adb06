#include "listener/sound/strokes.h"

#include "listener/clamp.h"

#include <math.h>

// The network is surer than it should be, so its log-likelihood is halved above this.
static const float SURE_STROKE = 6.5F;
static const float MIN_STROKE = -12;
// A stroke is the same, whatever drum it is on, but for a cost for each that is missing or extra.
// That is bounded, since a key click or a knock sounds like no drum of General MIDI.
static const float STROKE_DOUBTS[AGE_CLASSES] = {0.5F, 0, 0, 0, 0};
static const float MISSING_DRUM = 0.15F;
static const float EXTRA_DRUM = 0.3F;
static const float OTHER_DRUMS = 0.05F;
static const float LOG_USUAL_DRUMS = -1.5F;
static const float MAX_IN_ROLL = 1;
static const float ROLL_TRUST = 2.5F;
static const float EVEN_OUT_OF_ROLL = 3;
static const float LOG_STRAY_STROKE = -2;

static float stroke_at(const Activations *activations, uint32_t age)
{
    const float stroke = larger(activations->stroke[age] - STROKE_DOUBTS[age], MIN_STROKE);
    return smaller(stroke, (stroke + SURE_STROKE) / 2);
}

// A roll is full of strokes, so only another kind of drum can show that it is over.
static float out_of_roll(const Activations *activations, const Step *step, const Step *roll)
{
    float heard = -1;
    for (const Tone *tone = step->tones; tone < step->tones + step->struck_count; ++tone) {
        bool shared = false;
        for (uint32_t i = 0; i < roll->tone_count; ++i) {
            shared |= roll->tones[i].sound == tone->sound;
        }
        if (!shared) {
            heard = larger(heard, activations->drums[tone->sound - PITCH_COUNT]);
        }
    }
    if (heard < 0) {
        return step_hides_in_trill(step, roll) ? INFINITY : MAX_IN_ROLL;
    }
    return ROLL_TRUST * logf((heard + 1e-3F) / (1.001F - heard)) + EVEN_OUT_OF_ROLL;
}

static float of_drums(const Activations *activations, const Step *step, uint32_t age)
{
    bool written[DRUM_FAMILIES] = {false};
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        written[step->tones[i].sound - PITCH_COUNT] = true;
    }
    float fit = 1;
    for (uint32_t family = 0; family < DRUM_FAMILIES; ++family) {
        const float heard = activations->drums[family];
        if (!written[family]) {
            fit *= 1 - (1 - EXTRA_DRUM) * heard;
        } else if (!step->trill) {
            fit *= MISSING_DRUM + (1 - MISSING_DRUM) * heard;
        }
    }
    return stroke_at(activations, age) + logf(fit + OTHER_DRUMS) - LOG_USUAL_DRUMS;
}

float strokes_of_step(const Activations *activations, const Step *step, const Step *before,
                      uint32_t age)
{
    const float stroke = of_drums(activations, step, age);
    if (before->trill && before->unpitched) {
        return smaller(stroke, out_of_roll(activations, step, before));
    }
    return stroke;
}

float strokes_of_stray(const Activations *activations, uint32_t age)
{
    return stroke_at(activations, age) + LOG_STRAY_STROKE;
}

float strokes_of_family(const Activations *activations, DrumFamily family, uint32_t age)
{
    // One stroke is heard for all the drums of a chord, so each counts for less.
    return 0.7F * stroke_at(activations, age) +
           logf(MISSING_DRUM + (1 - MISSING_DRUM) * activations->drums[family]);
}
