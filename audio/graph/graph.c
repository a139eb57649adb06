#include "audio/graph/graph.h"

#include "audio/graph/state.h"

Setup *graph_setup(AudioGraph *graph)
{
    return &graph->setup;
}

Arena *graph_arena(AudioGraph *graph)
{
    return &graph->setup.arena;
}

double graph_rate_hz(const AudioGraph *graph)
{
    return graph->setup.options.rate_hz;
}

const StreamClock *graph_clock(const AudioGraph *graph)
{
    return graph->clocks[0];
}

Node *graph_nodes(const AudioGraph *graph)
{
    return graph->nodes;
}

uint32_t graph_node_count(const AudioGraph *graph)
{
    return graph->wiring->node_count;
}

const Binding *graph_binding(const AudioGraph *graph, size_t index)
{
    return graph->all_bindings[index];
}

size_t graph_binding_count(const AudioGraph *graph)
{
    return graph->binding_count;
}

void graph_observe(AudioGraph *graph, Observer *observer)
{
    graph->observer = observer;
}

uint32_t node_index(const AudioGraph *graph, const Node *node)
{
    return (uint32_t)(node - graph->nodes);
}

const char *wire_name(const AudioGraph *graph, const Wire *wire)
{
    const WiredName *const names =
        wire->kind == WIRE_SIGNAL ? graph->wiring->signals : graph->wiring->controls;
    return wire->kind == WIRE_NUMBER ? NULL : names[wire->index].name;
}
