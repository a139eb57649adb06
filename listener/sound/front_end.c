#include "listener/sound/front_end.h"

#include "listener/clamp.h"

#include <math.h>
#include <string.h>

_Static_assert((int)LOWEST_KEY == (int)GRID_LOWEST_KEY && (int)PITCH_COUNT <= (int)GRID_BINS,
               "a pitch of the graph is a bin of the grid");

extern const unsigned char SCENE_WEIGHTS[];
extern const size_t SCENE_WEIGHTS_BYTES;
extern const unsigned char PERCUSSION_WEIGHTS[];
extern const size_t PERCUSSION_WEIGHTS_BYTES;

static const float NEVER = -30;
// How common each age class is in training, beside the notes that are not struck.
static const float STRUCK_SHARE = 0.08F;
static const float PLAINLY_SOUNDING = 0.8F;
// For each frame of playing: whether it is a singer is judged over about a second.
static const float SINGER_RATE = 0.01F;
static const float ECHO_RATE = 0.05F;

void front_end_change_graph(FrontEnd *front_end, const StateGraph *graph)
{
    Activations *const activations = &front_end->activations;
    front_end->graph = graph;
    memset(activations->sounding, 0, sizeof activations->sounding);
    for (uint32_t age = 0; age < AGE_CLASSES; ++age) {
        activations->stroke[age] = NEVER;
        for (uint32_t pitch = 0; pitch < PITCH_COUNT; ++pitch) {
            activations->struck[age][pitch] = NEVER;
        }
    }
}

bool front_end_init(FrontEnd *front_end, Arena *arena, const StateGraph *graph,
                    const ListenerOptions *options)
{
    front_end_change_graph(front_end, graph);
    front_end->notes = network_new(arena);
    recurrent_init(&front_end->scene, arena, SCENE_INPUTS, SCENE_WEIGHTS, SCENE_WEIGHTS_BYTES);
    recurrent_init(&front_end->percussion, arena, PERCUSSION_INPUTS, PERCUSSION_WEIGHTS,
                   PERCUSSION_WEIGHTS_BYTES);
    front_end->tuning = tuning_start(options->tune_hz);
    return analysis_init(&front_end->analysis, arena, options, graph->has_unpitched);
}

bool front_end_add(FrontEnd *front_end, const float *samples, const float *const *outputs,
                   uint32_t frames)
{
    Analysis *const analysis = &front_end->analysis;
    if (!analysis_add(analysis, samples, outputs, frames)) {
        return false;
    }
    // These have a memory, so they also run while the listener rests.
    recurrent_step(&front_end->scene, analysis->scene_inputs);
    if (analysis->percussion) {
        recurrent_step(&front_end->percussion, analysis->percussion_inputs);
    }
    return true;
}

static float bounded_exp(float x)
{
    return expf(clamped(x, -30, 30));
}

static uint32_t choose_pitches(const FrontEnd *front_end, const Step *const *awaited,
                               uint32_t awaited_count, uint32_t pitches[PITCH_COUNT])
{
    const StateGraph *const graph = front_end->graph;
    bool is_awaited[SOUND_COUNT] = {false};
    for (uint32_t i = 0; i < awaited_count; ++i) {
        for (uint32_t j = 0; j < awaited[i]->tone_count; ++j) {
            is_awaited[awaited[i]->tones[j].sound] = true;
        }
    }
    uint32_t count = 0;
    for (uint32_t i = 0; i < graph->pitch_count; ++i) {
        if (is_awaited[graph->pitches[i]] || (i + front_end->analysis.features.newest) % 2) {
            pitches[count++] = graph->pitches[i];
        }
    }
    return count;
}

static void activate_pitches(FrontEnd *front_end, const uint32_t *pitches, uint32_t count)
{
    Activations *const activations = &front_end->activations;
    float odds[PITCH_COUNT][NETWORK_OUTPUTS];
    network_run(front_end->notes, &front_end->analysis.features, pitches, count, odds);
    for (uint32_t i = 0; i < count; ++i) {
        const uint32_t pitch = pitches[i];
        const float held = bounded_exp(odds[i][CLASS_HELD] - odds[i][CLASS_OFF]);
        const float unstruck = odds[i][CLASS_OFF] + logf(1 + held);
        float likeliest = NEVER;
        for (uint32_t age = 0; age < AGE_CLASSES; ++age) {
            activations->struck[age][pitch] = odds[i][age] - unstruck;
            likeliest = larger(likeliest, activations->struck[age][pitch]);
        }
        activations->sounding[pitch] =
            1 - 1 / ((1 + held) * (1 + STRUCK_SHARE * bounded_exp(likeliest)));
    }
    activations->loudest = 0;
    for (uint32_t i = 0; i < front_end->graph->pitch_count; ++i) {
        activations->loudest =
            larger(activations->loudest, activations->sounding[front_end->graph->pitches[i]]);
    }
    if (front_end->analysis.separation) {
        front_end->analysis.separation->echo.player_sounds =
            activations->loudest > PLAINLY_SOUNDING;
    }
}

static void activate_strokes(Activations *activations, const float *odds)
{
    for (uint32_t age = 0; age < AGE_CLASSES; ++age) {
        activations->stroke[age] = odds[age];
    }
    for (uint32_t family = 0; family < DRUM_FAMILIES; ++family) {
        activations->drums[family] = 1 / (1 + bounded_exp(-odds[AGE_CLASSES + family]));
    }
}

static void activate_scene(Activations *activations, const float *odds)
{
    float shares[SCENE_CLASSES];
    float sum = 0;
    for (uint32_t i = 0; i < SCENE_CLASSES; ++i) {
        shares[i] = bounded_exp(odds[i] - odds[SCENE_QUIET]);
        sum += shares[i];
    }
    activations->talk = shares[SCENE_TALK] / sum;
    activations->noise = shares[SCENE_NOISE] / sum;
    const float playing = shares[SCENE_SINGER] + shares[SCENE_INSTRUMENT];
    activations->singer +=
        SINGER_RATE * (shares[SCENE_SINGER] - playing * activations->singer) / sum;
}

static void activate_spectrum(Activations *activations, const Separated *separated)
{
    float *const spectrum = activations->spectrum + SPECTRUM_MARGIN;
    const float *const heard = separated->spectrum->fine.grid;
    float sum = 1e-20F;
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        spectrum[bin] = larger(heard[bin] - separated->fine_echo[bin], 0.1F * heard[bin]);
        sum += spectrum[bin];
    }
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        spectrum[bin] /= sum;
    }
}

void front_end_activate(FrontEnd *front_end, const Step *const *awaited, uint32_t awaited_count)
{
    Activations *const activations = &front_end->activations;
    uint32_t pitches[PITCH_COUNT] = {0};
    activate_pitches(front_end, pitches,
                     choose_pitches(front_end, awaited, awaited_count, pitches));
    if (front_end->analysis.percussion) {
        activate_strokes(activations, front_end->percussion.outputs);
    }
    activate_scene(activations, front_end->scene.outputs);
    activate_spectrum(activations, &front_end->analysis.separated);
    const float echo = front_end->analysis.features.globals[GLOBAL_ECHO];
    activations->echo += ECHO_RATE * (echo - activations->echo);
    activations->echo_power = front_end->analysis.separated.echo_power;
    activations->key = front_end->analysis.features.keys[0];
    activations->key_before = front_end->analysis.features.keys[FEATURE_PITCHES - 1];
    activations->softness = features_softness(&front_end->analysis.features);
}

void front_end_tune(FrontEnd *front_end, double nominal_hz)
{
    front_end->tuning = tuning_start(nominal_hz);
    analysis_tune(&front_end->analysis, nominal_hz);
}
