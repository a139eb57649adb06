#include "audio/graph/graph.h"
#include "audio/inspect.h"

uint32_t audio_connections_serial(const AudioGraph *graph)
{
    return graph->routing_serial;
}

const uint32_t *audio_patches_in_force(const AudioGraph *graph, uint32_t *count)
{
    *count = graph->applied_count;
    return graph->applied;
}

uint32_t audio_connections(const AudioGraph *graph, AudioConnection *connections, uint32_t capacity)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        const Design *const design = &graph->nodes[i].design;
        const Binding *const binding = routing_binding(graph, &graph->nodes[i]);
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
