#include "audio/load/instances.h"

#include "audio/graph/instance.h"
#include "audio/graph/state.h"
#include "audio/kit/wrappers.h"
#include "audio/load/clocks.h"

// Each input may be fading from this many earlier sources, on average over the graph.
enum { SPARE_CONNECTIONS_PER_INLET = 2, MIN_SPARE_CONNECTIONS = 256 };

// An unstable filter is stopped long before it overflows, or it would fill every reverb after it.
// One that a switch has lowered can go back to its own rate, so it is stopped much sooner.
#define CEILING 1e8F
#define SWITCHED_CEILING 8.0F

typedef struct Totals {
    size_t instances, inlets;
    uint32_t most_inlets;
} Totals;

static BufferPool *pool_for(AudioGraph *graph, const StreamClock *clock, uint32_t width,
                            uint32_t buffers)
{
    const uint32_t used = clock->most_frames * (width ? width : 1);
    const uint32_t floats = (used + 2 * KERNEL_PAD - 1) / KERNEL_PAD * KERNEL_PAD;
    BufferPool *pool = graph->schedule.pools;
    while (pool && pool->floats != floats) {
        pool = pool->next;
    }
    if (!pool) {
        pool = ARENA_NEW(&graph->setup.arena, BufferPool, 1);
        *pool = (BufferPool){.floats = floats, .next = graph->schedule.pools};
        graph->schedule.pools = pool;
    }
    pool->capacity += buffers;
    return pool;
}

static void equip_outlet(AudioGraph *graph, const Node *node, uint32_t own_level, Outlet *outlet)
{
    Arena *const arena = &graph->setup.arena;
    if (!graph->levels.in_use || node->out_clock != graph->clocks[0] ||
        node->design.out_element.kind != ELEMENT_NUMBER) {
        return;
    }
    outlet->history = history_make(arena, OUTLET_HISTORY_FRAMES);
    outlet->predictor = ARENA_NEW(arena, Predictor, 1);
    outlet->conversions = ARENA_NEW(arena, Conversion, AUDIO_LEVELS);
    for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
        const uint32_t size =
            level == own_level ? 0
                               : (uint32_t)(MAX_ALIGNMENT_FRAMES + AUDIO_QUANTUM_FRAMES) >> level;
        outlet->conversions[level].history = history_make(arena, size);
    }
}

static void equip(AudioGraph *graph, Instance *instance, Totals *totals)
{
    Arena *const arena = &graph->setup.arena;
    const Unit *const unit = &instance->unit;
    instance->own_process = unit->process;
    instance->inlets = ARENA_NEW(arena, Inlet, instance->inlet_count);
    instance->outlets = ARENA_NEW(arena, Outlet, instance->outlet_count);
    instance->sent = ARENA_NEW(arena, Sent, unit->design->output_count);
    instance->in_pool = pool_for(graph, unit->clock, unit->in_width, instance->inlet_count);
    instance->out_pool = pool_for(graph, unit->out_clock, unit->out_width, instance->outlet_count);
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        instance->inlets[port] = (Inlet){
            .connection = {.from_gain = 1, .to_gain = 1}, .owner = instance, .fires_at = -1};
    }
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        equip_outlet(graph, instance->node, instance->level, &instance->outlets[port]);
    }
    ++totals->instances;
    totals->inlets += instance->inlet_count;
    if (instance->inlet_count > totals->most_inlets) {
        totals->most_inlets = instance->inlet_count;
    }
}

static bool create_instance(AudioGraph *graph, Node *node, uint32_t level, Totals *totals)
{
    const Design *const design = &node->design;
    const StreamClock *in_clock = node->in_clock;
    const StreamClock *out_clock = node->out_clock;
    if (level) {
        in_clock = out_clock = load_clock(graph, (Ratio){1, 1U << level});
    }
    Instance *const instance = node->instances[level] = ARENA_NEW(&graph->setup.hot, Instance, 1);
    *instance = (Instance){.node = node,
                           .level = level,
                           .inlet_count = design->input_count,
                           .outlet_count = design->signal_output_count};
    if (!wrapped_unit_create(&instance->unit, design, &graph->setup, in_clock, out_clock,
                             node->oversampling)) {
        return false;
    }
    if (design->kind->traits & NODE_UNPROVEN) {
        instance->ceiling = level > node->fixed_level ? SWITCHED_CEILING : CEILING;
    }
    if (design->kind->intake) {
        Instance *const intake = ARENA_NEW(&graph->setup.hot, Instance, 1);
        *intake = *instance;
        intake->unit.process = design->kind->intake;
        intake->outlet_count = instance->inlet_count = 0;
        instance->intake = intake;
        equip(graph, intake, totals);
    }
    equip(graph, instance, totals);
    return setup_has_room(&graph->setup, design->definition->place);
}

static bool check_rate_options(AudioGraph *graph, Node *node)
{
    const Design *const design = &node->design;
    const bool is_plain = design_is_plain(design);
    node->degradable &= is_plain && node->in_clock == graph->clocks[0];
    if (node->oversampling > 1 && (!is_plain || design->kind->traits & NODE_FIXED_RATE)) {
        return setup_refuse(&graph->setup, design->definition->place,
                            "%s cannot be oversampled: it must make samples from samples at one "
                            "rate, and be neither a delay nor an input or output",
                            node_name(node));
    }
    return node->fixed_level == 0 || node->degradable ||
           setup_refuse(&graph->setup, design->definition->place,
                        "%s cannot be undersampled, as it is not at the engine's rate",
                        node_name(node));
}

// Flat to 0.4 of the lower rate and 70 dB down from 0.6. Every delay is a multiple of 4 frames, so
// that paths can be aligned at any level.
static void design_converters(AudioGraph *graph)
{
    const ResamplerQuality quality = {.span = 24, .cutoff = 1, .steepness = 7.3};
    for (uint32_t from = 0; from < AUDIO_LEVELS; ++from) {
        for (uint32_t to = 0; to < AUDIO_LEVELS; ++to) {
            graph->levels.converters[from][to] =
                setup_resampler(&graph->setup, ratio_of(1U << from, 1U << to), quality);
        }
    }
}

static void reserve_watches(AudioGraph *graph, const Binding *binding)
{
    for (uint32_t port = 0; port < binding->node->design.signal_output_count; ++port) {
        const Wire *const wire = binding->outputs[port];
        for (uint32_t level = 0; wire && wire->kind == WIRE_CONTROL && level < AUDIO_LEVELS;
             ++level) {
            Instance *const instance = binding->node->instances[level];
            if (instance) {
                instance->outlets[port].watched =
                    ARENA_NEW(&graph->setup.arena, double, instance->unit.out_width);
            }
        }
    }
}

static void reserve_buffers(AudioGraph *graph)
{
    Arena *const arena = &graph->setup.arena;
    uint32_t most_floats = 0;
    for (BufferPool *pool = graph->schedule.pools; pool; pool = pool->next) {
        pool->memory = ARENA_NEW(arena, float, (size_t)pool->capacity * pool->floats);
        pool->free = ARENA_NEW(arena, float *, pool->capacity);
        if (pool->floats > most_floats) {
            most_floats = pool->floats;
        }
    }
    graph->zeros = ARENA_NEW(arena, float, most_floats);
    graph->fades.scratch = ARENA_NEW(arena, float, most_floats);
    graph->controls.variables = ARENA_NEW(arena, SignalVariable, graph->wiring->signal_count);
    for (uint32_t i = 0; i < graph->wiring->signal_count; ++i) {
        graph->controls.variables[i].samples = ARENA_NEW(arena, float, AUDIO_QUANTUM_FRAMES);
    }
    graph->outputs.channels = ARENA_NEW(arena, OutputChannel, graph->setup.device.output_count);
    for (uint32_t i = 0; i < graph->setup.device.output_count; ++i) {
        graph->outputs.channels[i].history = history_make(arena, PREDICTOR_PAST_FRAMES);
    }
}

static void reserve_schedule(AudioGraph *graph, const Totals *totals)
{
    Arena *const arena = &graph->setup.arena;
    const size_t spare_count = MIN_SPARE_CONNECTIONS + SPARE_CONNECTIONS_PER_INLET * totals->inlets;
    Connection *const connections = ARENA_NEW(arena, Connection, spare_count);
    for (size_t i = spare_count; i-- > 0;) {
        connections[i].next = graph->fades.spare_connections;
        graph->fades.spare_connections = &connections[i];
    }
    graph->schedule.edges =
        ARENA_NEW(arena, Edge, spare_count + totals->inlets + totals->instances);
    graph->schedule.steps = ARENA_NEW(arena, ScheduleStep, totals->instances);
    graph->schedule.found = ARENA_NEW(arena, Instance *, totals->instances);
    graph->schedule.stack = ARENA_NEW(arena, Instance *, totals->instances);
    graph->schedule.reporters = ARENA_NEW(arena, Instance *, totals->instances);
    graph->controls.pending = ARENA_NEW(arena, Instance *, totals->instances);
    graph->skip.members = ARENA_NEW(arena, Instance *, totals->instances);
    graph->skip.frame_inputs = ARENA_NEW(arena, float, totals->most_inlets + KERNEL_PAD);
    graph->saved_pointers = ARENA_NEW(arena, const float *, totals->most_inlets);
    graph->controls.values = ARENA_NEW(arena, Control, graph->wiring->control_count);
    graph->controls.readers = ARENA_NEW(arena, Inlet *, graph->wiring->control_count);
}

bool load_instances(AudioGraph *graph)
{
    const bool switchable = graph->setup.options.switchable;
    Node *const end = graph->nodes + graph->wiring->node_count;
    bool ok = true;
    graph->levels.in_use = graph->levels.keeps_all_histories = switchable;
    for (Node *node = graph->nodes; node < end; ++node) {
        ok &= check_rate_options(graph, node);
        // What cannot be cleared in real time would come back with stale sound.
        node->degradable &=
            !switchable || !(node->design.kind->traits & NODE_FOREIGN) || node->design.kind->reset;
        node->level = node->fixed_level;
        graph->levels.in_use |= node->level > 0;
    }
    if (graph->levels.in_use) {
        design_converters(graph);
    }
    Totals totals = {0};
    for (Node *node = graph->nodes; ok && node < end; ++node) {
        for (uint32_t level = 0; ok && level < AUDIO_LEVELS; ++level) {
            if (level == node->level || (switchable && node->degradable)) {
                ok = create_instance(graph, node, level, &totals);
            }
        }
    }
    if (!ok) {
        return false;
    }
    for (size_t i = 0; i < graph->binding_count; ++i) {
        reserve_watches(graph, graph->all_bindings[i]);
    }
    reserve_buffers(graph);
    reserve_schedule(graph, &totals);
    return graph->nodes == end || setup_has_room(&graph->setup, end[-1].design.definition->place);
}
