#include "audio/optimize/measure/shadow.h"

#include "audio/graph/graph.h"
#include "audio/graph/instance.h"
#include "audio/graph/levels.h"
#include "audio/graph/run.h"
#include "audio/optimize/loudness.h"
#include "base/os/clock.h"

enum { SLICE_FLOATS = AUDIO_QUANTUM_FRAMES + KERNEL_PAD, WINDOW_FRAMES = DISTANCE_WINDOW_FRAMES };

typedef float Slice[SLICE_FLOATS];

struct Shadows {
    AudioGraph *graph;
    double clock_cost_s;
    // Each level's window lasts as long, so their bins are the same frequencies.
    Loudness loudness[AUDIO_LEVELS];
    uint32_t model_bands[PITCH_BANDS];
    Slice *slices; // for the inputs, then the outputs, of whichever shadow is running
    uint32_t slice_count;
};

typedef struct Windows {
    float *samples[AUDIO_LEVELS];
} Windows;

struct Shadow {
    Shadows *shared;
    const Node *node;
    History *inputs;  // NULL if the rate makes no difference to the node's sound
    Windows *outputs; // likewise
    double powers[MODEL_BANDS], error_powers[AUDIO_LEVELS][MODEL_BANDS];
    double wave_error_powers[AUDIO_LEVELS];
};

Shadows *shadows_new(AudioGraph *graph, double clock_cost_s)
{
    Setup *const setup = graph_setup(graph);
    Shadows *const self = ARENA_NEW(&setup->arena, Shadows, 1);
    *self = (Shadows){.graph = graph, .clock_cost_s = clock_cost_s};
    for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
        self->loudness[level] =
            loudness_by_pitch(&setup->arena, setup_fourier(setup, WINDOW_FRAMES >> level),
                              setup->options.rate_hz / (1U << level));
    }
    for (uint32_t bin = 1; bin < WINDOW_FRAMES / 2; ++bin) {
        self->model_bands[pitch_band_of(bin)] = model_band_of(bin, WINDOW_FRAMES);
    }
    return self;
}

Shadow *shadow_new(Shadows *shadows, const Node *node)
{
    if (!node->degradable || node->level > 0) {
        return NULL;
    }
    Arena *const arena = graph_arena(shadows->graph);
    const Design *const design = &node->design;
    if (shadows->slice_count < design->input_count + design->signal_output_count) {
        shadows->slice_count = design->input_count + design->signal_output_count;
        shadows->slices = ARENA_NEW(arena, Slice, shadows->slice_count);
    }
    Shadow *const self = ARENA_NEW(arena, Shadow, 1);
    *self = (Shadow){.shared = shadows, .node = node};
    if (design->kind->traits & NODE_MEMORYLESS) {
        return self;
    }
    self->inputs = ARENA_NEW(arena, History, design->input_count);
    for (uint32_t port = 0; port < design->input_count; ++port) {
        if (port_is_stream(design->inputs[port].kind)) {
            self->inputs[port] = history_make(arena, OUTLET_HISTORY_FRAMES);
        }
    }
    self->outputs = ARENA_NEW(arena, Windows, design->signal_output_count);
    for (uint32_t i = 0; i < design->signal_output_count * AUDIO_LEVELS; ++i) {
        const uint32_t level = i % AUDIO_LEVELS;
        self->outputs[i / AUDIO_LEVELS].samples[level] =
            ARENA_NEW(arena, float, (WINDOW_FRAMES + AUDIO_QUANTUM_FRAMES) >> level);
    }
    return self;
}

static double elapsed_s(const Shadow *self, double start_s)
{
    return os_now_s() - start_s - self->shared->clock_cost_s;
}

static bool is_resampled(const Shadow *self, uint32_t port)
{
    const Instance *const played = self->node->instances[0];
    return self->inputs && self->inputs[port].samples &&
           played->inlets[port].connection.source.instance;
}

static void keep_inputs(const Shadow *self, CrossingTimes *crossings)
{
    const Unit *const played = &self->node->instances[0]->unit;
    for (uint32_t port = 0; port < played->input_count; ++port) {
        if (is_resampled(self, port)) {
            const double start_s = os_now_s();
            history_push(&self->inputs[port], played->inputs[port].samples, played->clock->frames);
            crossings->keeping_s += elapsed_s(self, start_s);
            crossings->frames += played->clock->frames;
        }
    }
}

static void lower_input(const Shadow *self, uint32_t level, uint32_t port, float *out,
                        CrossingTimes *crossings)
{
    const Unit *const played = &self->node->instances[0]->unit;
    const StreamClock *const from = played->clock;
    const StreamClock *const to = self->node->instances[level]->unit.clock;
    if (!is_resampled(self, port)) {
        for (uint32_t i = 0; i < to->frames; ++i) {
            out[i] = played->inputs[port].samples[((to->first + i) << level) - from->first];
        }
        return;
    }
    const double start_s = os_now_s();
    resampler_read(levels_converter(self->shared->graph, 0, level),
                   history_end(&self->inputs[port]), from->first + from->frames, to->first, out,
                   to->frames);
    crossings->halving_s += level == 1 ? elapsed_s(self, start_s) : 0;
}

static double run_level(const Shadow *self, uint32_t level, CrossingTimes *crossings)
{
    const Instance *const played = self->node->instances[0];
    Instance *const instance = self->node->instances[level];
    Slice *const slices = self->shared->slices;
    instance->renders = played->renders;
    instance->follows = played->follows;
    instance->unit.input_count = played->unit.input_count;
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        instance->unit.inputs[port] = played->unit.inputs[port];
        Inlet *const inlet = &instance->inlets[port];
        const bool is_variable = played->inlets[port].connection.source.kind == SOURCE_VARIABLE;
        inlet->connection.source =
            is_variable ? played->inlets[port].connection.source : (InletSource){0};
        inlet->scratch = is_variable ? slices[port] : NULL;
        if (played->unit.inputs[port].samples) {
            lower_input(self, level, port, slices[port], crossings);
            instance->unit.inputs[port].samples = slices[port];
        }
    }
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        instance->unit.outputs[port] = instance->outlets[port].buffer =
            slices[instance->inlet_count + port];
    }
    const double start_s = os_now_s();
    instance_compute(self->shared->graph, instance);
    return elapsed_s(self, start_s);
}

static bool is_listening(const Shadow *self)
{
    return self->outputs && slice_is_for_listening(self->shared->graph);
}

// Each level is written as late as the slowest of them comes, so that the windows line up.
static void keep_outputs(const Shadow *self, uint32_t level)
{
    const AudioGraph *const graph = self->shared->graph;
    const Unit *const unit = &self->node->instances[level]->unit;
    const uint32_t wait_frames = levels_crossing_frames(graph, 0, AUDIO_LEVELS - 1) -
                                 levels_crossing_frames(graph, 0, level);
    const int64_t at = unit->clock->first % (WINDOW_FRAMES >> level) + (wait_frames >> level);
    for (uint32_t port = 0; is_listening(self) && port < unit->design->signal_output_count;
         ++port) {
        memcpy(self->outputs[port].samples[level] + at, unit->outputs[port],
               unit->clock->frames * sizeof(float));
    }
}

static void compare(Shadow *self, const Windows *windows)
{
    const Shadows *const shared = self->shared;
    double powers[AUDIO_LEVELS][PITCH_BANDS] = {{0}};
    for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
        loudness_add(&shared->loudness[level], windows->samples[level], powers[level]);
    }
    for (uint32_t level = 1; level < AUDIO_LEVELS; ++level) {
        const float complex *const own = shared->loudness[0].fourier->bins;
        const float complex *const lower = shared->loudness[level].fourier->bins;
        for (uint32_t bin = 1; model_band_of(bin, WINDOW_FRAMES) < MODEL_BANDS - level; ++bin) {
            self->wave_error_powers[level] += loudness_of_bin(
                shared->loudness, bin, own[bin] - lower[bin] * (float)(1U << level));
        }
    }
    for (uint32_t band = 0; band < PITCH_BANDS; ++band) {
        self->powers[shared->model_bands[band]] += powers[0][band];
        for (uint32_t level = 1; level < AUDIO_LEVELS; ++level) {
            const double error = sqrt(powers[0][band]) - sqrt(powers[level][band]) * (1U << level);
            self->error_powers[level][shared->model_bands[band]] += error * error;
        }
    }
}

void shadow_run(Shadow *shadow, double *times_s, CrossingTimes *crossings)
{
    keep_inputs(shadow, crossings);
    for (uint32_t level = 1; level < AUDIO_LEVELS; ++level) {
        times_s[level] = run_level(shadow, level, crossings);
        keep_outputs(shadow, level);
    }
    keep_outputs(shadow, 0);
    const StreamClock *const clock = shadow->node->in_clock;
    if (is_listening(shadow) && (clock->first + clock->frames) % WINDOW_FRAMES == 0) {
        for (uint32_t port = 0; port < shadow->node->design.signal_output_count; ++port) {
            compare(shadow, &shadow->outputs[port]);
        }
    }
}

// Aliases may outweigh all that was in their band. What it cannot hold is charged to every band.
ModelError shadow_error(const Shadow *shadow, uint32_t level)
{
    const double *const errors = shadow->error_powers[level];
    double error = 0;
    double excess = 0;
    double total = 0;
    for (uint32_t band = 0; band < MODEL_BANDS - level; ++band) {
        error += errors[band];
        excess += fdim(errors[band], shadow->powers[band]);
        total += shadow->powers[band];
    }
    ModelError result = {.phase =
                             total > 0 ? fdim(shadow->wave_error_powers[level], error) / total : 0};
    for (uint32_t band = 0; band < MODEL_BANDS - level; ++band) {
        if (shadow->powers[band] > 0) {
            result.spectrum[band] =
                sqrt(fmin(1, errors[band] / shadow->powers[band] + excess / total));
        }
    }
    return result;
}
