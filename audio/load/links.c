#include "audio/load/links.h"

#include "audio/graph/graph.h"
#include "audio/graph/routing.h"
#include "audio/graph/state.h"

typedef struct Linker {
    AudioGraph *graph;
    ChannelLinks *links;
    bool *is_contested; // for each node: a patch outside the sequence can change its wiring
} Linker;

static void add_link(const Linker *self, ChannelLink link)
{
    ARENA_APPEND(&self->graph->setup.arena, self->links->items, self->links->count, link);
}

static void collect_writers(const Linker *self)
{
    AudioGraph *const graph = self->graph;
    ChannelLinks *const links = self->links;
    for (size_t i = 0; i < graph->binding_count; ++i) {
        const Binding *const binding = graph->all_bindings[i];
        self->is_contested[node_index(graph, binding->node)] |=
            !graph->wiring->patches[binding->patch].in_sequence;
        for (uint32_t port = 0; port < binding->node->design.signal_output_count; ++port) {
            const Wire *const wire = binding->outputs[port];
            if (wire && wire->kind == WIRE_SIGNAL) {
                ARENA_APPEND(&graph->setup.arena, links->writers[wire->index],
                             links->writer_counts[wire->index], (SignalWriter){binding, port});
            }
        }
    }
    for (uint32_t signal = 0; signal < graph->wiring->signal_count; ++signal) {
        const SignalWriter *const writers = links->writers[signal];
        bool contested = false;
        for (size_t i = 0; i < links->writer_counts[signal]; ++i) {
            contested |= !graph->wiring->patches[writers[i].binding->patch].in_sequence;
        }
        for (size_t i = 0; contested && i < links->writer_counts[signal]; ++i) {
            self->is_contested[node_index(graph, writers[i].binding->node)] = true;
        }
    }
}

static bool is_contested(const Linker *self, const Node *node)
{
    return self->is_contested[node_index(self->graph, node)];
}

// Takes the links into `reader` that have come about with `patch`.
static void add_certain_links(const Linker *self, const Binding *reader, uint32_t patch, bool alone)
{
    for (uint32_t port = 0; port < reader->input_count; ++port) {
        const SignalWriter writer = routing_writer(self->graph, reader->inputs[port]);
        if (writer.binding &&
            (alone ||
             ((writer.binding->patch == patch) != (reader->patch == patch) &&
              !is_contested(self, writer.binding->node) && !is_contested(self, reader->node)))) {
            add_link(self, (ChannelLink){writer, reader, port, true});
        }
    }
}

static bool check_cycles(const Linker *self, uint32_t patch, bool alone)
{
    AudioGraph *const graph = self->graph;
    routing_start_walk(graph);
    for (uint32_t i = 0; i < graph->wiring->patches[patch].equation_count; ++i) {
        if (routing_walk(graph, graph->bindings[patch][i].node, false)) {
            continue;
        }
        const Binding *closing = graph->routing.walk.path[0]->binding;
        for (uint32_t k = 0; k < graph->routing.walk.path_count; ++k) {
            if (!alone && is_contested(self, graph->routing.walk.path[k])) {
                return true;
            }
            if (closing->patch != patch) {
                closing = graph->routing.walk.path[k]->binding;
            }
        }
        char text[WARNING_BYTES];
        routing_describe_cycle(graph, text, sizeof text);
        return setup_refuse(&graph->setup, closing->equation->place, "%s", text);
    }
    return true;
}

static bool link_patch_alone(const Linker *self, uint32_t patch)
{
    AudioGraph *const graph = self->graph;
    const uint32_t count = graph->wiring->patches[patch].equation_count;
    routing_apply(graph, patch);
    for (uint32_t i = 0; i < count; ++i) {
        add_certain_links(self, &graph->bindings[patch][i], patch, true);
    }
    const bool ok = check_cycles(self, patch, true);
    for (uint32_t i = 0; i < count; ++i) {
        graph->bindings[patch][i].node->binding = NULL;
    }
    return ok;
}

static bool link_sequence(const Linker *self)
{
    AudioGraph *const graph = self->graph;
    bool ok = true;
    for (uint32_t patch = 0; ok && patch < graph->wiring->patch_count; ++patch) {
        if (!graph->wiring->patches[patch].in_sequence) {
            continue;
        }
        routing_apply(graph, patch);
        for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
            const Binding *const reader = routing_binding(graph, &graph->nodes[i]);
            if (reader) {
                add_certain_links(self, reader, patch, false);
            }
        }
        ok = check_cycles(self, patch, false);
    }
    routing_refold(graph, UINT32_MAX);
    return ok;
}

// Each reader with the channel's first writer, and its first reader with every writer: enough to
// carry a type to all who use the channel.
static void add_possible_links(const Linker *self)
{
    AudioGraph *const graph = self->graph;
    bool *const is_read = ARENA_NEW(&graph->setup.arena, bool, graph->wiring->signal_count);
    for (size_t i = 0; i < graph->binding_count; ++i) {
        const Binding *const reader = graph->all_bindings[i];
        for (uint32_t port = 0; port < reader->input_count; ++port) {
            const Wire *const wire = reader->inputs[port];
            if (!wire || wire->kind != WIRE_SIGNAL) {
                continue;
            }
            for (size_t k = 0; k < self->links->writer_counts[wire->index]; ++k) {
                add_link(self,
                         (ChannelLink){self->links->writers[wire->index][k], reader, port, false});
                if (is_read[wire->index]) {
                    break;
                }
            }
            is_read[wire->index] = true;
        }
    }
}

bool load_links(AudioGraph *graph, ChannelLinks *links)
{
    const Wiring *const wiring = graph->wiring;
    Arena *const arena = &graph->setup.arena;
    const Linker self = {graph, links, ARENA_NEW(arena, bool, wiring->node_count)};
    links->writers = ARENA_NEW(arena, SignalWriter *, wiring->signal_count);
    links->writer_counts = ARENA_NEW(arena, size_t, wiring->signal_count);
    collect_writers(&self);
    bool ok = true;
    for (uint32_t patch = 0; patch < wiring->patch_count; ++patch) {
        ok &= link_patch_alone(&self, patch);
    }
    ok = ok && link_sequence(&self);
    add_possible_links(&self);
    return ok;
}
