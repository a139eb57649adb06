// Applying and undoing patches. Each is checked on the routing before anything that sounds moves.
#include "audio/graph/connections.h"
#include "audio/graph/routing.h"
#include "audio/graph/run.h"
#include "audio/graph/schedule.h"
#include "audio/graph/state.h"

enum { LONGEST_FADE_S = 3600 };

// Returns the equation at fault, if there is one.
static const Binding *find_problem(AudioGraph *graph, char *text, size_t size_bytes)
{
    routing_start_walk(graph);
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        const Binding *const binding = routing_binding(graph, &graph->nodes[i]);
        if (!binding) {
            continue;
        }
        for (uint32_t port = 0; port < binding->input_count; ++port) {
            const SignalWriter writer = routing_writer(graph, binding->inputs[port]);
            if (writer.binding && routing_clash(graph, writer, binding, port, text, size_bytes)) {
                return binding;
            }
        }
        if (!routing_walk(graph, binding->node, false)) {
            routing_describe_cycle(graph, text, size_bytes);
            return binding;
        }
    }
    return NULL;
}

static bool accept(AudioGraph *graph, uint32_t patch, const char *refusal)
{
    char problem[WARNING_BYTES];
    if (!find_problem(graph, problem, sizeof problem)) {
        ++graph->routing.serial;
        return true;
    }
    routing_refold(graph, UINT32_MAX);
    graph_warn(graph, graph->wiring->patches[patch].place, "%s: %s", refusal, problem);
    return false;
}

static uint32_t find_applied(const AudioGraph *graph, uint32_t patch)
{
    uint32_t at = 0;
    while (at < graph->routing.applied_count && graph->routing.applied[at] != patch) {
        ++at;
    }
    return at;
}

static void forget(AudioGraph *graph, uint32_t patch)
{
    const uint32_t at = find_applied(graph, patch);
    if (at < graph->routing.applied_count) {
        --graph->routing.applied_count;
        memmove(graph->routing.applied + at, graph->routing.applied + at + 1,
                (graph->routing.applied_count - at) * sizeof *graph->routing.applied);
    }
}

static int64_t frames_of(const AudioGraph *graph, double fade_s)
{
    return llround(clamp(fade_s, 0, LONGEST_FADE_S) * graph->setup.options.rate_hz);
}

void audio_patch(AudioGraph *graph, uint32_t patch, double fade_s)
{
    skip_catch_up(graph);
    routing_apply(graph, patch);
    if (accept(graph, patch, "this patch is refused, and the old graph plays on")) {
        forget(graph, patch);
        graph->routing.applied[graph->routing.applied_count++] = patch;
        connections_rewire(graph,
                           (Rewiring){.fade_frames = frames_of(graph, fade_s), .patch = patch});
    }
}

void audio_unpatch(AudioGraph *graph, uint32_t patch, double fade_s)
{
    if (find_applied(graph, patch) == graph->routing.applied_count) {
        return;
    }
    skip_catch_up(graph);
    routing_refold(graph, patch);
    if (accept(graph, patch, "this patch cannot be undone, and plays on")) {
        forget(graph, patch);
        connections_rewire(
            graph, (Rewiring){.fade_frames = frames_of(graph, fade_s), .patch = UINT32_MAX});
    }
}

void audio_reset(AudioGraph *graph)
{
    outputs_fade_out(graph);
    graph->setup.time.waits = false;
    graph->routing.applied_count = graph->controls.log_count = graph->controls.logged_value_count =
        0;
    routing_refold(graph, UINT32_MAX);
    ++graph->routing.serial;
    connections_finish_fades(graph);
    connections_rewire(graph, (Rewiring){.patch = UINT32_MAX});
    schedule_build(graph);
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
            Instance *const instance = graph->nodes[i].instances[level];
            if (instance) {
                instance->needs_reset = instance->has_run;
            }
        }
    }
    for (uint32_t i = 0; i < graph->wiring->control_count; ++i) {
        graph->controls.values[i].count = 0;
    }
    for (uint32_t i = 0; i < graph->wiring->signal_count; ++i) {
        graph->controls.variables[i].ramp = (Ramp){0};
    }
}

void audio_settle(AudioGraph *graph)
{
    graph->outputs.tail_end = graph->outputs.tail_start;
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
            Instance *const instance = graph->nodes[i].instances[level];
            if (instance && instance->needs_reset) {
                instance_restart(instance);
            }
        }
    }
    schedule_build(graph);
}
