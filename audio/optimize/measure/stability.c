#include "audio/optimize/measure/stability.h"

#include "audio/graph/graph.h"
#include "audio/optimize/measure/probe.h"
#include "base/random.h"

enum { TRIAL_QUANTA = 48, SLICE_FLOATS = AUDIO_QUANTUM_FRAMES + KERNEL_PAD };

void stability_prepare(Probe *self)
{
    AudioGraph *const graph = self->graph;
    for (uint32_t i = 0; i < graph_node_count(graph); ++i) {
        const Design *const design = &graph_nodes(graph)[i].design;
        for (uint32_t end = 0; design->kind->traits & NODE_UNPROVEN && end < 2; ++end) {
            double *const values = self->records[i].extremes[end] =
                ARENA_NEW(graph_arena(graph), double, design->input_count);
            for (uint32_t port = 0; port < design->input_count; ++port) {
                values[port] = end ? -INFINITY : INFINITY;
            }
        }
    }
}

void stability_note_controls(const Probe *self, const Instance *instance)
{
    const NodeRecord *const record = &self->records[node_index(self->graph, instance->node)];
    for (uint32_t port = 0; record->extremes[0] && port < instance->inlet_count; ++port) {
        const double value = input_at(&instance->unit.inputs[port], 0);
        record->extremes[0][port] = fmin(record->extremes[0][port], value);
        record->extremes[1][port] = fmax(record->extremes[1][port], value);
    }
}

// Gives it noise, and these controls.
static void connect_alone(Arena *arena, Instance *instance, const double *controls)
{
    Unit *const unit = &instance->unit;
    float *const noise = ARENA_NEW(arena, float, SLICE_FLOATS);
    Random random = {0};
    for (uint32_t i = 0; i < SLICE_FLOATS; ++i) {
        noise[i] = (float)(0.2 * random_unit(&random) - 0.1);
    }
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        const bool is_signal = unit->design->inputs[port].kind == PORT_SIGNAL;
        unit->inputs[port] = (UnitInput){is_signal ? noise : NULL, controls[port]};
    }
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        unit->outputs[port] = ARENA_NEW(arena, float, SLICE_FLOATS);
    }
}

// NaN if it fails.
static double output_power(Arena *arena, Instance *instance, const double *controls)
{
    Unit *const unit = &instance->unit;
    StreamClock *const clock = (StreamClock *)unit->clock;
    double power = 0;
    unit_reset(unit);
    connect_alone(arena, instance, controls);
    for (uint32_t quantum = 0; quantum < TRIAL_QUANTA; ++quantum) {
        stream_clock_set(clock, (int64_t)quantum * AUDIO_QUANTUM_FRAMES, AUDIO_QUANTUM_FRAMES);
        instance->own_process(unit, clock->frames);
        for (uint32_t port = 0; port < instance->outlet_count; ++port) {
            for (uint32_t i = 0; i < clock->frames; ++i) {
                power += pow(unit->outputs[port][i], 2);
            }
        }
    }
    return unit->fault ? NAN : power;
}

uint8_t stability_lowest_level(const Probe *self, uint32_t node)
{
    Arena *const arena = graph_arena(self->graph);
    Instance *const *const instances = graph_nodes(self->graph)[node].instances;
    double *const *const extremes = self->records[node].extremes;
    uint32_t lowest = AUDIO_LEVELS - 1;
    for (uint32_t end = 0; extremes[0] && end < 2; ++end) {
        const double most = 100 * output_power(arena, instances[0], extremes[end]) + 1;
        for (uint32_t level = lowest; level > 0; --level) {
            const double power = output_power(arena, instances[level], extremes[end]);
            if (isnan(power) || power > most) {
                lowest = level - 1;
            }
        }
    }
    return (uint8_t)lowest;
}
