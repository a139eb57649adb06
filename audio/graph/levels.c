#include "audio/graph/levels.h"

#include "audio/graph/connections.h"
#include "audio/graph/instance.h"
#include "audio/graph/routing.h"
#include "audio/graph/schedule.h"
#include "audio/graph/state.h"

enum {
    // The new version runs unheard for this long, while its filters fill.
    SWITCH_WAIT_FRAMES = 128,
    SWITCH_FADE_FRAMES = 256,
    // A lag settles round a cycle in two passes, and round nested cycles in a few more.
    MAX_ALIGNMENT_PASSES = 8
};

uint32_t levels_crossing_frames(const AudioGraph *graph, uint32_t from_level, uint32_t to_level)
{
    return from_level == to_level
               ? 0
               : graph->levels.converters[from_level][to_level]->taps / 2 << from_level;
}

static bool raise_lag(const AudioGraph *graph, Node *node)
{
    const uint32_t before = node->lag_frames;
    for (uint32_t port = 0; port < node->binding->input_count; ++port) {
        const SignalWriter writer = routing_writer(graph, node->binding->inputs[port]);
        if (writer.binding && port_is_stream(node->design.inputs[port].kind)) {
            const Node *const from = writer.binding->node;
            const uint32_t arrival =
                from->lag_frames + levels_crossing_frames(graph, from->level, node->level);
            if (arrival > node->lag_frames) {
                node->lag_frames = arrival;
            }
        }
    }
    return node->lag_frames != before;
}

void levels_align(AudioGraph *graph)
{
    routing_start_walk(graph);
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        graph->nodes[i].lag_frames = 0;
        routing_walk(graph, &graph->nodes[i], true);
    }
    bool raised = true;
    for (uint32_t pass = 0; raised && pass < MAX_ALIGNMENT_PASSES; ++pass) {
        raised = false;
        for (uint32_t i = 0; i < graph->routing.walk.count; ++i) {
            raised |= raise_lag(graph, graph->routing.walk.nodes[i]);
        }
    }
    // The loudspeakers are parallel paths too.
    graph->levels.lag_frames = 0;
    for (uint32_t i = 0; i < graph->routing.walk.count; ++i) {
        const Node *const node = graph->routing.walk.nodes[i];
        if (node->design.output_count == 0 && node->lag_frames > graph->levels.lag_frames) {
            graph->levels.lag_frames = node->lag_frames;
        }
    }
    for (uint32_t i = 0; i < graph->routing.walk.count; ++i) {
        if (graph->routing.walk.nodes[i]->design.output_count == 0) {
            graph->routing.walk.nodes[i]->lag_frames = graph->levels.lag_frames;
        }
    }
}

// Only what a node that stays will go on reading needs a prediction.
static void start_coasting(const AudioGraph *graph)
{
    for (uint32_t i = 0; i < graph->schedule.step_count; ++i) {
        const Instance *const instance = graph->schedule.steps[i].instance;
        for (uint32_t port = 0; instance->coasting && port < instance->outlet_count; ++port) {
            const Outlet *const outlet = &instance->outlets[port];
            predictor_fit(outlet->predictor, history_end(&outlet->history));
        }
    }
}

static void set_level(Node *node, uint32_t level, bool abrupt)
{
    Instance *const next = node->instances[level];
    if (level != node->level) {
        next->needs_reset |= next->has_run && (!next->running || next->coasting);
        next->coasting = false;
        node->level = level;
    }
    for (uint32_t other = 0; other < AUDIO_LEVELS; ++other) {
        Instance *const old = node->instances[other];
        if (old && old != next) {
            old->coasting = old->running && (abrupt || old->coasting);
        }
    }
}

static void begin_switch(AudioGraph *graph)
{
    levels_align(graph);
    const Rewiring change = {SWITCH_WAIT_FRAMES +
                                 fewer(graph->levels.lag_frames, MAX_ALIGNMENT_FRAMES),
                             SWITCH_FADE_FRAMES, UINT32_MAX, true};
    connections_rewire(graph, change);
    graph->levels.switch_end =
        graph->now + change.wait_frames + change.fade_frames + AUDIO_QUANTUM_FRAMES;
    schedule_build(graph);
    start_coasting(graph);
}

void audio_switch(AudioGraph *graph, const char *levels, bool abrupt)
{
    if (!graph->setup.options.switchable) {
        return;
    }
    if (graph->schedule.stale) {
        schedule_build(graph);
    }
    for (uint32_t i = 0; i < graph->wiring->node_count && levels[i]; ++i) {
        const uint32_t level = (uint32_t)(levels[i] - '0');
        if (level < AUDIO_LEVELS && graph->nodes[i].instances[level] &&
            !graph->nodes[i].is_pinned) {
            set_level(&graph->nodes[i], level, abrupt);
        }
    }
    begin_switch(graph);
}

void levels_restore_pinned(AudioGraph *graph)
{
    graph->levels.has_new_pins = false;
    for (Node *node = graph->nodes; node < graph->nodes + graph->wiring->node_count; ++node) {
        if (node->is_pinned) {
            set_level(node, node->fixed_level, false);
        }
    }
    begin_switch(graph);
}

bool audio_is_switching(const AudioGraph *graph)
{
    return graph->now < graph->levels.switch_end;
}

uint32_t audio_lag_frames(const AudioGraph *graph)
{
    return graph->levels.lag_frames;
}

const Resampler *levels_converter(const AudioGraph *graph, uint32_t from_level, uint32_t to_level)
{
    return graph->levels.converters[from_level][to_level];
}

void levels_forgo_switching(AudioGraph *graph)
{
    graph->levels.keeps_all_histories = false;
}
