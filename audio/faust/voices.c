// Runs a Faust program, alone or as the voices of an instrument.
#include "audio/faust/program.h"
#include "audio/nodes/table.h"

#define STEAL_FADE_S 0.005
// A released voice is free once it has stayed below -90 dB for this long.
#define SILENCE_S 0.25
#define SILENT_LEVEL 3e-5F

// In the order in which they are given up.
typedef enum VoiceState { VOICE_FREE, VOICE_STOLEN, VOICE_RELEASED, VOICE_HELD } VoiceState;

typedef struct FaustVoice {
    void *instance;
    float **zones;
    VoiceState state;
    uint64_t serial;
    uint32_t frames_left; // of its fade, or of its silence
} FaustVoice;

typedef struct Ensemble {
    const FaustNode *node;
    const FaustModule *module;
    // Twice as many as may sound, so that a stolen one can fade.
    FaustVoice *voices;
    uint32_t voice_count, fade_frames, silence_frames;
    const FaustVoice *latest;
    float **inputs, **outputs, **buffers;
    float division_fault;
} Ensemble;

static bool create_faust(Unit *unit, Setup *setup)
{
    Ensemble *const self = unit->state;
    Arena *const arena = &setup->arena;
    const FaustNode *const node = unit->design->shared;
    const FaustProgram *const program = node->program;
    const uint32_t count = node->voices ? 2 * node->voices : 1;
    if (!setup_claim(setup, count * program->instance_bytes, unit->design->definition->place)) {
        return false;
    }
    *self = (Ensemble){.node = node,
                       .module = program->module,
                       .voices = ARENA_NEW(arena, FaustVoice, count),
                       .voice_count = count,
                       .fade_frames = 1 + (uint32_t)(STEAL_FADE_S * unit->clock->rate_hz),
                       .silence_frames = 1 + (uint32_t)(SILENCE_S * unit->clock->rate_hz),
                       .inputs = ARENA_NEW(arena, float *, program->input_count),
                       .outputs = ARENA_NEW(arena, float *, program->output_count + 1) + 1,
                       .buffers = ARENA_NEW(arena, float *, program->output_count)};
    self->latest = self->voices;
    self->outputs[-1] = &self->division_fault;
    for (uint32_t i = 0; node->voices && i < program->output_count; ++i) {
        self->buffers[i] = ARENA_NEW(arena, float, unit->clock->most_frames);
    }
    for (FaustVoice *voice = self->voices; voice < self->voices + count; ++voice) {
        voice->zones = ARENA_NEW(arena, float *, program->widget_count);
        voice->instance = faust_instantiate(program, setup, unit->clock->rate_hz, voice->zones);
        if (!voice->instance) {
            return setup_refuse(setup, unit->design->definition->place,
                                "libfaust cannot make another instance of this program");
        }
    }
    unit_remember(unit, setup, self->voices, count * sizeof(FaustVoice));
    return true;
}

static void reset_faust(Unit *unit)
{
    const Ensemble *const self = unit->state;
    self->module->clear(self->voices->instance); // further voices are cleared when they start
}

// Faust sizes delays and tables by a slider's range, so the range is binding.
static float slider_value(const Unit *unit, uint32_t index)
{
    const FaustNode *const node = ((const Ensemble *)unit->state)->node;
    const FaustWidget *const widget = &node->program->widgets[index];
    return (float)clamp(unit->inputs[node->widget_ports[index]].value, widget->least, widget->most);
}

static bool gives_way(const FaustVoice *voice, const FaustVoice *other)
{
    return !other || voice->state < other->state ||
           (voice->state == other->state && voice->serial < other->serial);
}

static void start_note(const Unit *unit, Ensemble *self)
{
    const FaustNode *const node = self->node;
    FaustVoice *spare = self->voices;
    FaustVoice *victim = NULL;
    uint32_t sounding = 0;
    for (FaustVoice *voice = self->voices; voice < self->voices + self->voice_count; ++voice) {
        if (gives_way(voice, spare)) {
            spare = voice;
        }
        if (voice->state >= VOICE_RELEASED) {
            ++sounding;
            if (gives_way(voice, victim)) {
                victim = voice;
            }
        }
    }
    if (victim && sounding >= node->voices) {
        victim->state = VOICE_STOLEN;
        victim->frames_left = self->fade_frames;
    }
    self->module->clear(spare->instance);
    spare->state = VOICE_HELD;
    spare->serial = self->latest->serial + 1;
    self->latest = spare;
    *spare->zones[node->gate_widget] = 1;
    if (node->frequency_widget != UINT32_MAX) {
        *spare->zones[node->frequency_widget] = slider_value(unit, node->frequency_widget);
    }
    if (node->gain_widget != UINT32_MAX) {
        *spare->zones[node->gain_widget] = slider_value(unit, node->gain_widget);
    }
}

// A gate of 0 releases the notes at the present frequency, and one below 0 releases all.
static void trigger_faust(Unit *unit, uint32_t port)
{
    Ensemble *const self = unit->state;
    const uint32_t frequency = self->node->frequency_widget;
    const double gate = unit->inputs[port].value;
    if (gate > 0) {
        start_note(unit, self);
        return;
    }
    for (FaustVoice *voice = self->voices; voice < self->voices + self->voice_count; ++voice) {
        if (voice->state == VOICE_HELD &&
            (gate < 0 || frequency == UINT32_MAX ||
             *voice->zones[frequency] == slider_value(unit, frequency))) {
            voice->state = VOICE_RELEASED;
            voice->frames_left = self->silence_frames;
            *voice->zones[self->node->gate_widget] = 0;
        }
    }
}

static void compute(const Unit *unit, const FaustVoice *voice, float *const *outputs,
                    uint32_t frames)
{
    const Ensemble *const self = unit->state;
    const FaustNode *const node = self->node;
    for (uint32_t i = 0; i < node->program->widget_count; ++i) {
        const bool is_per_note = node->voices && (i == node->frequency_widget ||
                                                  i == node->gain_widget || i == node->gate_widget);
        if (!node->program->widgets[i].is_output && !is_per_note) {
            *voice->zones[i] = slider_value(unit, i);
        }
    }
    memcpy(self->outputs, outputs, node->program->output_count * sizeof *outputs);
    self->module->compute(voice->instance, frames, self->inputs, self->outputs);
}

static void add_voice(const Unit *unit, FaustVoice *voice, uint32_t frames)
{
    const Ensemble *const self = unit->state;
    for (uint32_t i = 0; i < frames && voice->state != VOICE_FREE; ++i) {
        const float gain =
            voice->state == VOICE_STOLEN ? (float)voice->frames_left / (float)self->fade_frames : 1;
        for (uint32_t channel = 0; channel < self->node->program->output_count; ++channel) {
            unit->outputs[channel][i] += gain * self->buffers[channel][i];
            if (voice->state == VOICE_RELEASED && fabsf(self->buffers[channel][i]) > SILENT_LEVEL) {
                voice->frames_left = self->silence_frames;
            }
        }
        if (voice->state != VOICE_HELD && --voice->frames_left == 0) {
            voice->state = VOICE_FREE;
        }
    }
}

static void process_voices(const Unit *unit, uint32_t frames)
{
    const Ensemble *const self = unit->state;
    for (uint32_t channel = 0; channel < self->node->program->output_count; ++channel) {
        memset(unit->outputs[channel], 0, frames * sizeof(float));
    }
    for (FaustVoice *voice = self->voices; voice < self->voices + self->voice_count; ++voice) {
        if (voice->state != VOICE_FREE) {
            compute(unit, voice, self->buffers, frames);
            add_voice(unit, voice, frames);
        }
    }
}

static void process_faust(Unit *unit, uint32_t frames)
{
    const Ensemble *const self = unit->state;
    const FaustNode *const node = self->node;
    if (frames == 0) {
        return;
    }
    for (uint32_t i = 0; i < node->program->input_count; ++i) {
        self->inputs[i] = (float *)unit->inputs[node->audio_ports[i]].samples;
    }
    if (node->voices) {
        process_voices(unit, frames);
    } else {
        compute(unit, self->voices, unit->outputs, frames);
    }
    const bool is_sounding = !node->voices || self->latest->state != VOICE_FREE;
    for (uint32_t i = 0; i < node->program->widget_count; ++i) {
        if (node->program->widgets[i].is_output) {
            report_level(&unit->reports[node->widget_ports[i]],
                         is_sounding ? *self->latest->zones[i] : 0);
        }
    }
    if (self->division_fault != 0) {
        unit->fault = "divided a whole number by zero";
    }
}

const NodeKind faust_kinds[] = {{"faust",
                                 .options = {[FAUST_FILE] = {"file", OPTION_TEXT},
                                             [FAUST_VOICES] = {"voices", OPTION_WHOLE, 0, 0, 128}},
                                 .traits = NODE_DEGRADABLE | NODE_UNPROVEN,
                                 .declare = faust_declare, .state_bytes = sizeof(Ensemble),
                                 .create = create_faust, .process = process_faust,
                                 .trigger = trigger_faust, .reset = reset_faust},
                                {NULL}};
