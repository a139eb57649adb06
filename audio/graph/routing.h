// Which equation each node has, and which node writes each channel. The routing is a function of
// the list of patches in force alone, which is what lets any of them be undone.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_ROUTING_H
#define COLLA_AUDIO_GRAPH_ROUTING_H

#include "audio/graph/instance.h"

// The result and the stack of routing_walk.
typedef struct RoutingWalk {
    Node **nodes, **path;
    uint32_t count, path_count, visit;
} RoutingWalk;

typedef struct Routing {
    uint32_t *applied; // the patches in force, oldest first
    uint32_t applied_count;
    SignalWriter *writers;
    uint32_t serial; // changes with every change
    RoutingWalk walk;
} Routing;

void routing_apply(AudioGraph *graph, uint32_t patch);
// Works the routing out afresh from `applied`, leaving out one patch; UINT32_MAX leaves out none.
void routing_refold(AudioGraph *graph, uint32_t left_out);
// The node's equation, unless later ones have taken all the channels it wrote.
const Binding *routing_binding(const AudioGraph *graph, const Node *node);
// What writes the channel of an input wire, which may be NULL.
SignalWriter routing_writer(const AudioGraph *graph, const Wire *wire);
// Whether a node's output port still leads to the wire that its equation gives it.
bool routing_owns(const AudioGraph *graph, const Binding *binding, uint32_t port);
bool routing_is_root(const AudioGraph *graph, const Node *node);
void routing_start_walk(AudioGraph *graph);
// Adds to `walk` all that `root` depends on, writers first. Unless `through_delays`, it stops at
// delays, and at a cycle returns false with the cycle in `path`.
bool routing_walk(AudioGraph *graph, Node *root, bool through_delays);
void routing_describe_cycle(const AudioGraph *graph, char *text, size_t size_bytes);
// True if the types of two ends disagree; `text`, unless NULL, then names both and the cure.
bool routing_clash(const AudioGraph *graph, SignalWriter writer, const Binding *reader,
                   uint32_t port, char *text, size_t size_bytes);

const Routing *graph_routing(const AudioGraph *graph);
RoutingWalk *graph_walk(AudioGraph *graph);

#endif
