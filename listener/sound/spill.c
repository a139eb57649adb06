#include "listener/sound/spill.h"

#include <math.h>

// Notes this many steps back may still ring in the room.
enum { RINGING_STEPS = 3 };
static const float OWN_SOUNDING = 0.8F;
static const float FOREIGN_SOUNDING = 0.65F;
static const float USUAL_SHARE = 0.08F;

static const float MEMORY_FRAMES = 300;

// A semitone to either side is the player's vibrato, or their slide.
static bool is_foreign(const StateGraph *graph, uint32_t step, uint32_t pitch)
{
    for (uint32_t near = step > RINGING_STEPS ? step - RINGING_STEPS : 0;
         near <= step + 1 && near < graph->step_count; ++near) {
        for (uint32_t i = 0; i < graph->steps[near].tone_count; ++i) {
            const uint32_t written = graph->steps[near].tones[i].sound;
            if (pitch + 3 >= written && pitch <= written + 3) {
                return false;
            }
        }
    }
    return true;
}

void spill_learn(Spill *spill, const Activations *activations, const StateGraph *graph,
                 uint32_t step)
{
    const Step *const held = &graph->steps[step];
    if (held->unpitched || activations->sounding[held->tones[0].sound] < OWN_SOUNDING) {
        return;
    }
    // Chords come with the pedal, and their partials pass for other pitches: only a line is judged.
    bool foreign = false;
    for (uint32_t i = 0; i < graph->pitch_count && held->tone_count == 1 && !foreign; ++i) {
        const uint32_t pitch = graph->pitches[i];
        foreign = activations->sounding[pitch] > FOREIGN_SOUNDING && is_foreign(graph, step, pitch);
    }
    spill->share += ((float)foreign - spill->share) / MEMORY_FRAMES;
    spill->excess = fmaxf(spill->share - USUAL_SHARE, 0);
}
