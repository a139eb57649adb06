#include "audio/graph/routing.h"

#include "audio/graph/instance.h"
#include "audio/graph/state.h"

#include <stdio.h>

void routing_apply(AudioGraph *graph, uint32_t patch)
{
    for (uint32_t i = 0; i < graph->wiring->patches[patch].equation_count; ++i) {
        const Binding *const binding = &graph->bindings[patch][i];
        binding->node->binding = binding;
        for (uint32_t port = 0; port < binding->node->design.signal_output_count; ++port) {
            const Wire *const wire = binding->outputs[port];
            if (wire && wire->kind == WIRE_SIGNAL) {
                graph->routing.writers[wire->index] = (SignalWriter){binding, port};
            }
        }
    }
}

void routing_refold(AudioGraph *graph, uint32_t left_out)
{
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        graph->nodes[i].binding = NULL;
    }
    memset(graph->routing.writers, 0, graph->wiring->signal_count * sizeof(SignalWriter));
    for (uint32_t i = 0; i < graph->routing.applied_count; ++i) {
        if (graph->routing.applied[i] != left_out) {
            routing_apply(graph, graph->routing.applied[i]);
        }
    }
}

bool routing_owns(const AudioGraph *graph, const Binding *binding, uint32_t port)
{
    const Wire *const wire = binding->outputs[port];
    return wire &&
           (wire->kind != WIRE_SIGNAL || graph->routing.writers[wire->index].binding == binding);
}

const Binding *routing_binding(const AudioGraph *graph, const Node *node)
{
    const Binding *const binding = node->binding;
    bool wrote = false;
    for (uint32_t port = 0; binding && port < node->design.signal_output_count; ++port) {
        if (routing_owns(graph, binding, port)) {
            return binding;
        }
        wrote |= binding->outputs[port] != NULL;
    }
    return wrote ? NULL : binding;
}

SignalWriter routing_writer(const AudioGraph *graph, const Wire *wire)
{
    if (!wire || wire->kind != WIRE_SIGNAL) {
        return (SignalWriter){0};
    }
    const SignalWriter writer = graph->routing.writers[wire->index];
    return writer.binding && writer.binding->node->binding == writer.binding ? writer
                                                                             : (SignalWriter){0};
}

bool routing_is_root(const AudioGraph *graph, const Node *node)
{
    const Binding *const binding = node->binding;
    if (!binding) {
        return false;
    }
    bool leads_out = node->design.kind->traits & NODE_SINK;
    for (uint32_t port = 0; port < node->design.output_count; ++port) {
        leads_out |= binding->outputs[port] && binding->outputs[port]->kind == WIRE_CONTROL;
    }
    return leads_out && routing_binding(graph, node);
}

void routing_start_walk(AudioGraph *graph)
{
    ++graph->routing.walk.visit;
    graph->routing.walk.count = graph->routing.walk.path_count = 0;
}

static void enter(AudioGraph *graph, Node *node)
{
    node->visit = graph->routing.walk.visit;
    node->next_port = 0;
    node->on_path = true;
    graph->routing.walk.path[graph->routing.walk.path_count++] = node;
}

static void keep_only_cycle(AudioGraph *graph, const Node *start)
{
    uint32_t first = 0;
    while (graph->routing.walk.path[first] != start) {
        ++first;
    }
    graph->routing.walk.path_count -= first;
    memmove(graph->routing.walk.path, graph->routing.walk.path + first,
            graph->routing.walk.path_count * sizeof(Node *));
}

bool routing_walk(AudioGraph *graph, Node *root, bool through_delays)
{
    if (root->visit != graph->routing.walk.visit && routing_binding(graph, root)) {
        enter(graph, root);
    }
    while (graph->routing.walk.path_count > 0) {
        Node *const node = graph->routing.walk.path[graph->routing.walk.path_count - 1];
        if (node->next_port == node->binding->input_count ||
            (node->design.kind->intake && !through_delays)) {
            node->on_path = false;
            graph->routing.walk.nodes[graph->routing.walk.count++] = node;
            --graph->routing.walk.path_count;
            continue;
        }
        const SignalWriter writer = routing_writer(graph, node->binding->inputs[node->next_port++]);
        if (!writer.binding) {
            continue;
        }
        if (writer.binding->node->visit != graph->routing.walk.visit) {
            enter(graph, writer.binding->node);
        } else if (writer.binding->node->on_path && !through_delays) {
            keep_only_cycle(graph, writer.binding->node);
            return false;
        }
    }
    return true;
}

void routing_describe_cycle(const AudioGraph *graph, char *text, size_t size_bytes)
{
    enum { MAX_NAMED = 6 };
    char names[WARNING_BYTES] = "";
    size_t length = 0;
    for (uint32_t i = 1; i < graph->routing.walk.path_count && i <= MAX_NAMED; ++i) {
        const char *const name =
            i == MAX_NAMED
                ? "..."
                : node_name(graph->routing.walk.path[graph->routing.walk.path_count - i]);
        length += (size_t)snprintf(names + length, sizeof names - length, "%.48s -> ", name);
    }
    const char *const first = node_name(graph->routing.walk.path[0]);
    snprintf(text, size_bytes,
             "the cycle %.48s -> %.320s%.48s has no delay; put a dsp::delay in it", first, names,
             first);
}

static const char *element_cure(Element given, const Design *reader, bool wants_numbers)
{
    if (given.kind == ELEMENT_IMAGE) {
        return "analyse the images with dsp::speedtracking, and use its variables";
    }
    if (wants_numbers) {
        return given.kind == ELEMENT_SPECTRUM ? "put a dsp::ifft between them"
                                              : "put a dsp::split or a dsp::overlap between them";
    }
    if (given.kind == reader->in_element.kind) {
        return "give both the same size and hop, or define a second node";
    }
    switch (reader->in_element.kind) {
    case ELEMENT_IMAGE: return "only dsp::camera gives images";
    case ELEMENT_SPECTRUM: return "put a dsp::fft between them";
    default: return "put a dsp::window or a dsp::fuse between them";
    }
}

bool routing_clash(const AudioGraph *graph, SignalWriter writer, const Binding *reader,
                   uint32_t port, char *text, size_t size_bytes)
{
    const Node *const from = writer.binding->node;
    const Node *const to = reader->node;
    const PortKind kind = to->design.inputs[port].kind;
    const Element given = from->design.out_element;
    const Element wanted = kind == PORT_SIGNAL ? to->design.in_element : (Element){0};
    const bool elements_clash = !element_equal(given, wanted);
    if (!elements_clash && (!port_is_stream(kind) || from->out_clock == to->in_clock)) {
        return false;
    }
    const char *const channel = graph->wiring->signals[reader->inputs[port]->index].name;
    if (text && elements_clash) {
        snprintf(text, size_bytes, "%s writes elements of type %s to %s, but %s takes %s; %s",
                 node_name(from), element_name(given).text, channel, node_name(to),
                 element_name(wanted).text,
                 element_cure(given, &to->design, wanted.kind == ELEMENT_NUMBER));
    } else if (text) {
        snprintf(text, size_bytes,
                 "%s writes %s at a rate of %.9g Hz, but %s reads it at %.9g Hz; put a "
                 "dsp::resample(%.9g) between them",
                 node_name(from), channel, from->out_clock->rate_hz, node_name(to),
                 to->in_clock->rate_hz, to->in_clock->rate_hz);
    }
    return true;
}

const Routing *graph_routing(const AudioGraph *graph)
{
    return &graph->routing;
}

RoutingWalk *graph_walk(AudioGraph *graph)
{
    return &graph->routing.walk;
}
