// Makes and frees an engine.
#include "runtime/engine/state.h"

#include <math.h>
#include <stdio.h>

typedef struct Opening {
    LoadedScore *score;
    const EngineOptions *options;
    Diagnostics *diagnostics;
    bool is_spare;  // it will borrow its listener
    Engine *engine; // once it is whole
} Opening;

static AudioUserKind *copy_node_kinds(Engine *engine)
{
    const EngineOptions *const options = &engine->options;
    AudioUserKind *const kinds = ARENA_NEW(&engine->arena, AudioUserKind, options->node_kind_count);
    for (uint32_t i = 0; i < options->node_kind_count; ++i) {
        const CollaNodeKind *const kind = &options->node_kinds[i];
        kinds[i] = (AudioUserKind){.name = arena_format(&engine->arena, "%s", kind->name),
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
    return kinds;
}

static bool open_graph(Engine *engine, Diagnostics *diagnostics)
{
    const EngineOptions *const options = &engine->options;
    LoadedScore *const score = engine->score;
    const AudioOptions audio_options = {.rate_hz = options->rate_hz,
                                        .seed = options->seed,
                                        .assets = options->assets,
                                        .module_folder = score->module_folder,
                                        .user_kinds = copy_node_kinds(engine),
                                        .user_kind_count = options->node_kind_count,
                                        .allow_system = options->allow_system,
                                        .switchable = options->switchable};
    const AudioHost host = engine_audio_host(engine);
    engine->graph = audio_new(score->wiring, &audio_options, &host, &score->files, diagnostics);
    return engine->graph != NULL;
}

static uint32_t count_control_wires(const Equation *equation)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < equation->output_count; ++i) {
        count += equation->outputs[i].kind == WIRE_CONTROL;
    }
    return count;
}

// The most that one quantum can bring: each node obeys one of its equations at a time.
static uint32_t count_control_outputs(const Wiring *wiring)
{
    Arena scratch = {0};
    uint32_t *const most_of_node = ARENA_NEW(&scratch, uint32_t, wiring->node_count);
    uint32_t total = 0;
    for (uint32_t i = 0; i < wiring->patch_count; ++i) {
        for (uint32_t j = 0; j < wiring->patches[i].equation_count; ++j) {
            const Equation *const equation = &wiring->patches[i].equations[j];
            const uint32_t count = count_control_wires(equation);
            if (count > most_of_node[equation->node]) {
                total += count - most_of_node[equation->node];
                most_of_node[equation->node] = count;
            }
        }
    }
    arena_free(&scratch);
    return total;
}

static void reserve_buffers(Engine *engine)
{
    Arena *const arena = &engine->arena;
    const Wiring *const wiring = engine->score->wiring;
    engine->atoms_in = ARENA_NEW(arena, Atom, MAX_ATOMS);
    engine->atoms_out = ARENA_NEW(arena, CollaAtom, MAX_ATOMS);
    for (uint32_t i = 0; i < AUDIO_MAX_CHANNELS; ++i) {
        engine->inputs[i] = ARENA_NEW(arena, float, AUDIO_QUANTUM_FRAMES);
        engine->outputs[i] = ARENA_NEW(arena, float, AUDIO_QUANTUM_FRAMES);
    }
    engine->control_values = ARENA_NEW(arena, double, wiring->control_count);
    engine->control_is_from_outside = ARENA_NEW(arena, bool, wiring->control_count);
    for (uint32_t i = 0; i < wiring->control_count; ++i) {
        engine->control_values[i] = NAN;
    }
    engine->control_output_capacity = count_control_outputs(wiring);
    engine->control_outputs = ARENA_NEW(arena, ControlOutput, engine->control_output_capacity);
}

static bool open_interpreter(Engine *engine, Diagnostics *diagnostics)
{
    LoadedScore *const score = engine->score;
    for (uint32_t i = 0; i < MIDI_CONTROLLER_COUNT; ++i) {
        char name[16];
        snprintf(name, sizeof name, "$CC%u", i);
        engine->controller_is_used[i] = score_has_global(score->parsed, name);
    }
    const InterpreterOptions options = {.seed = engine->options.seed,
                                        .offline = engine->options.offline};
    const InterpreterHost host = engine_interpreter_host(engine);
    engine->interpreter =
        interpreter_new(score->parsed, &options, &host, &score->files, diagnostics);
    return engine->interpreter != NULL;
}

static bool open_listener(Engine *engine, Diagnostics *diagnostics)
{
    const EngineOptions *const options = &engine->options;
    if (options->follow == COLLA_FOLLOW_NOTHING) {
        return true;
    }
    const ListenerOptions listener_options = {.rate_hz = options->rate_hz,
                                              .tune_hz =
                                                  options->tune_hz > 0 ? options->tune_hz : 440,
                                              .midi = options->follow == COLLA_FOLLOW_MIDI,
                                              .restarts = options->restarts,
                                              .output_count = audio_output_count(engine->graph),
                                              .without_onsets = options->without_onsets,
                                              .without_pitch = options->without_pitch};
    engine->listener =
        listener_new(engine->score->events, engine->score->event_count, &listener_options);
    if (!engine->listener) {
        diagnostics_error(diagnostics, (Place){0}, "cannot listen at %g Hz", options->rate_hz);
    }
    return engine->listener != NULL;
}

static void free_parts(void *context)
{
    const Engine *const engine = context;
    if (engine->listener) {
        listener_free(engine->listener);
    }
    if (engine->idle_listener) {
        listener_free(engine->idle_listener);
    }
    engine_free(engine->spare);
    if (engine->interpreter) {
        interpreter_free(engine->interpreter);
    }
    audio_free(engine->graph);
    loaded_score_release(engine->score);
}

static void open_parts(void *context)
{
    Opening *const opening = context;
    Diagnostics *const diagnostics = opening->diagnostics;
    Arena arena = {0};
    Engine *const engine = ARENA_NEW(&arena, Engine, 1);
    *engine =
        (Engine){.arena = arena, .options = *opening->options, .score = opening->score, .gain = 1};
    atomic_fetch_add(&engine->score->owner_count, 1);
    arena_on_free(&engine->arena, free_parts, engine);
    reserve_buffers(engine);
    if (!open_graph(engine, diagnostics) || !open_interpreter(engine, diagnostics) ||
        (!opening->is_spare && !open_listener(engine, diagnostics))) {
        engine_free(engine);
        return;
    }
    arena_touch(&engine->arena);
    opening->engine = engine;
}

Engine *engine_new(LoadedScore *score, const EngineOptions *options, Diagnostics *diagnostics)
{
    if (!(options->rate_hz >= ENGINE_MIN_RATE_HZ && options->rate_hz <= ENGINE_MAX_RATE_HZ)) {
        diagnostics_error(diagnostics, (Place){0}, "the sample rate is %g Hz, not from %d to %d",
                          options->rate_hz, ENGINE_MIN_RATE_HZ, ENGINE_MAX_RATE_HZ);
        return NULL;
    }
    Opening opening = {.score = score, .options = options, .diagnostics = diagnostics};
    if (loaded_score_parse(score, diagnostics)) {
        load_attempt(open_parts, &opening, score->path, diagnostics);
    }
    // A later engine must meet the same files, whatever the score has saved since.
    score->files.sealed |= opening.engine != NULL;
    return opening.engine;
}

// Its warnings have all been given once.
bool engine_add_spare(Engine *engine, Diagnostics *diagnostics)
{
    Diagnostics unshown = {0};
    Opening opening = {engine->score, &engine->options, &unshown, true, NULL};
    if (load_attempt(open_parts, &opening, engine->score->path, diagnostics) && !opening.engine) {
        diagnostics_file_error(diagnostics, engine->score->path,
                               "cannot load the second copy of the score that seeks need; has one "
                               "of its files just changed?");
    }
    engine->spare = opening.engine;
    return engine->spare != NULL;
}

Engine *engine_spare(const Engine *engine)
{
    return engine->spare;
}

void engine_free(Engine *engine)
{
    if (engine) {
        arena_free(&engine->arena);
    }
}

LoadedScore *engine_score(const Engine *engine)
{
    return engine->score;
}

const EngineOptions *engine_options(const Engine *engine)
{
    return &engine->options;
}

uint32_t engine_input_count(const Engine *engine)
{
    return audio_input_count(engine->graph);
}

uint32_t engine_output_count(const Engine *engine)
{
    return audio_output_count(engine->graph);
}

AudioGraph *engine_graph(const Engine *engine)
{
    return engine->graph;
}

void engine_set_governor(Engine *engine, Governor *governor)
{
    engine->governor = governor;
}

Governor *engine_governor(const Engine *engine)
{
    return engine->governor;
}
