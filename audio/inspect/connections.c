#include "audio/graph/graph.h"
#include "audio/graph/routing.h"
#include "audio/inspect.h"

uint32_t audio_connections_serial(const AudioGraph *graph)
{
    return graph_routing(graph)->serial;
}

const uint32_t *audio_patches_in_force(const AudioGraph *graph, uint32_t *count)
{
    *count = graph_routing(graph)->applied_count;
    return graph_routing(graph)->applied;
}

uint32_t audio_connections(const AudioGraph *graph, AudioConnection *connections, uint32_t capacity)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < graph_node_count(graph); ++i) {
        const Design *const design = &graph_nodes(graph)[i].design;
        const Binding *const binding = routing_binding(graph, &graph_nodes(graph)[i]);
        for (uint32_t at = 0; binding && at < binding->input_count + design->output_count; ++at) {
            const bool is_output = at >= binding->input_count;
            const uint32_t port = is_output ? at - binding->input_count : at;
            const Wire *const wire = (is_output ? binding->outputs : binding->inputs)[port];
            if (wire && (!is_output || routing_owns(graph, binding, port)) && count++ < capacity) {
                connections[count - 1] =
                    (AudioConnection){design->definition->name,
                                      design->definition->kind,
                                      (is_output ? design->outputs : design->inputs)[port].name,
                                      wire_name(graph, wire),
                                      wire->number,
                                      is_output};
            }
        }
    }
    return count;
}
