// A graph, as those see it who measure or describe it. A patch changes the routing (which equation
// each node has, and which node writes each channel); the routing aims each inlet's connections;
// and the connections decide the schedule.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_GRAPH_H
#define COLLA_AUDIO_GRAPH_GRAPH_H

#include "audio/graph/instance.h"

// Runs the steps of each slice in place of run_steps, in order to measure them.
typedef struct Observer {
    void (*run)(struct Observer *observer);
} Observer;

// For making what is to be freed with the graph. Not on the audio thread.
Setup *graph_setup(AudioGraph *graph);
Arena *graph_arena(AudioGraph *graph);

double graph_rate_hz(const AudioGraph *graph);

// The engine's, set to the slice being computed.
const StreamClock *graph_clock(const AudioGraph *graph);

Node *graph_nodes(const AudioGraph *graph);
uint32_t graph_node_count(const AudioGraph *graph);

// The equations of all patches.
const Binding *graph_binding(const AudioGraph *graph, size_t index);
size_t graph_binding_count(const AudioGraph *graph);

void graph_observe(AudioGraph *graph, Observer *observer);

uint32_t node_index(const AudioGraph *graph, const Node *node);
// NULL for a number.
const char *wire_name(const AudioGraph *graph, const Wire *wire);

#endif
