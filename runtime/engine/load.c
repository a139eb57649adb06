// Opens and closes an engine.
#include "runtime/engine/engine.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *colla_version(void)
{
    return COLLA_VERSION;
}

static bool open_graph(Colla *colla, bool switchable, Files *files, Diagnostics *diagnostics)
{
    const CollaOptions *const options = &colla->options;
    AudioUserKind *const kinds = ARENA_NEW(&colla->arena, AudioUserKind, options->node_kind_count);
    for (uint32_t i = 0; i < options->node_kind_count; ++i) {
        const CollaNodeKind *const kind = &options->node_kinds[i];
        kinds[i] = (AudioUserKind){.name = arena_format(&colla->arena, "%s", kind->name),
                                   .signal_inputs = kind->signal_inputs,
                                   .control_inputs = kind->control_inputs,
                                   .signal_outputs = kind->signal_outputs,
                                   .control_outputs = kind->control_outputs,
                                   .context = kind->context,
                                   .create = kind->create,
                                   .destroy = kind->destroy,
                                   .process = kind->process,
                                   .reset = kind->reset};
    }
    const AudioOptions audio_options = {.rate_hz = options->rate_hz,
                                        .seed = options->seed,
                                        .module_folder = engine_module_folder(&colla->arena),
                                        .user_kinds = kinds,
                                        .user_kind_count = options->node_kind_count,
                                        .allow_system = options->allow_system,
                                        .switchable = switchable};
    const AudioHost host = engine_audio_host(colla);
    const Wiring *const wiring = score_wiring(colla->score);
    colla->graph = audio_new(wiring, &audio_options, &host, files, diagnostics);
    if (!colla->graph) {
        return false;
    }
    for (uint32_t i = 0; i < AUDIO_MAX_CHANNELS; ++i) {
        colla->inputs[i] = ARENA_NEW(&colla->arena, float, AUDIO_QUANTUM_FRAMES);
        colla->outputs[i] = ARENA_NEW(&colla->arena, float, AUDIO_QUANTUM_FRAMES);
    }
    colla->control_values = ARENA_NEW(&colla->arena, double, wiring->control_count);
    colla->control_is_from_outside = ARENA_NEW(&colla->arena, bool, wiring->control_count);
    for (uint32_t i = 0; i < wiring->control_count; ++i) {
        colla->control_values[i] = NAN;
    }
    // Several nodes may write one variable in one quantum.
    colla->control_output_capacity = 2 * wiring->control_count + wiring->node_count;
    colla->control_outputs =
        ARENA_NEW(&colla->arena, ControlOutput, colla->control_output_capacity);
    return true;
}

static bool open_listener(Colla *colla, const EngineExtras *extras, Diagnostics *diagnostics)
{
    const CollaOptions *const options = &colla->options;
    if (options->follow == COLLA_FOLLOW_NOTHING) {
        return true;
    }
    const ListenerOptions listener_options = {.rate_hz = options->rate_hz,
                                              .tune_hz =
                                                  options->tune_hz > 0 ? options->tune_hz : 440,
                                              .midi = options->follow == COLLA_FOLLOW_MIDI,
                                              .restarts = options->restarts,
                                              .output_count = audio_output_count(colla->graph),
                                              .without_onsets = extras->without_onsets,
                                              .without_pitch = extras->without_pitch};
    colla->listener = listener_new(colla->events, colla->event_count, &listener_options);
    if (!colla->listener) {
        diagnostics_error(diagnostics, (Place){0}, "cannot listen at %g Hz", options->rate_hz);
    }
    return colla->listener != NULL;
}

static bool load(Colla *colla, const char *score_path, const EngineExtras *extras)
{
    const CollaOptions *const options = &colla->options;
    Diagnostics diagnostics = {.show = options->diagnostic, .context = options->context};
    if (!(options->rate_hz >= ENGINE_MIN_RATE_HZ && options->rate_hz <= ENGINE_MAX_RATE_HZ)) {
        diagnostics_error(&diagnostics, (Place){0}, "the sample rate is %g Hz, not from %d to %d",
                          options->rate_hz, ENGINE_MIN_RATE_HZ, ENGINE_MAX_RATE_HZ);
        return false;
    }
    Files *const files = extras->files ? extras->files : &colla->own_files;
    colla->score = score_load(score_path, files, &diagnostics);
    if (!colla->score || !open_graph(colla, extras->switchable, files, &diagnostics)) {
        return false;
    }
    colla->events = score_events(colla->score, &colla->event_count);
    const InterpreterOptions performance_options = {.seed = options->seed,
                                                    .offline = extras->offline};
    const InterpreterHost host = engine_performance_host(colla);
    colla->interpreter =
        interpreter_new(colla->score, &performance_options, &host, files, &diagnostics);
    for (uint32_t i = 0; i < 128; ++i) {
        char name[16];
        snprintf(name, sizeof name, "$CC%u", i);
        colla->controller_is_used[i] = score_has_global(colla->score, name);
    }
    return colla->interpreter && open_listener(colla, extras, &diagnostics);
}

Colla *engine_open(const char *score_path, const CollaOptions *options, const EngineExtras *extras)
{
    Arena arena = {0};
    Colla *const colla = ARENA_NEW(&arena, Colla, 1);
    colla->arena = arena;
    memcpy(&colla->options, options,
           options->size_bytes < sizeof *options ? options->size_bytes : sizeof *options);
    colla->gain = 1;
    colla->atoms_in = ARENA_NEW(&colla->arena, Atom, MAX_ATOMS);
    colla->atoms_out = ARENA_NEW(&colla->arena, CollaAtom, MAX_ATOMS);
    if (!load(colla, score_path, extras)) {
        colla_close(colla);
        return NULL;
    }
    arena_touch(&colla->arena);
    return colla;
}

Colla *colla_open(const char *score_path, const CollaOptions *options)
{
    return engine_open(score_path, options, &(EngineExtras){0});
}

void colla_close(Colla *colla)
{
    if (!colla) {
        return;
    }
    if (colla->listener) {
        listener_free(colla->listener);
    }
    if (colla->interpreter) {
        interpreter_free(colla->interpreter);
    }
    if (colla->graph) {
        audio_free(colla->graph);
    }
    if (colla->score) {
        score_free(colla->score);
    }
    files_free(&colla->own_files);
    Arena arena = colla->arena;
    arena_free(&arena);
}

uint32_t colla_input_count(const Colla *colla)
{
    return audio_input_count(colla->graph);
}

uint32_t colla_output_count(const Colla *colla)
{
    return audio_output_count(colla->graph);
}
