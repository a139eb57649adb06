// Runs a node at the lower levels beside itself, unheard, on the same input and controls. That
// shows what it really costs there, and how far it strays. Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_OPTIMIZE_MEASURE_SHADOW_H
#define COLLA_AUDIO_OPTIMIZE_MEASURE_SHADOW_H

#include "audio/graph/graph.h"
#include "audio/optimize.h"

// What the shadows of one graph share.
typedef struct Shadows Shadows;
typedef struct Shadow Shadow;

// What bringing inputs down has taken, among the graph's other work.
typedef struct CrossingTimes {
    double frames;    // of input
    double keeping_s; // to store them
    double halving_s; // to resample them to level 1
} CrossingTimes;

// Keeping windows of sound crowds the cache, so listening and timing take turns.
static inline bool slice_is_for_listening(const AudioGraph *graph)
{
    return graph_clock(graph)->first % PROBE_ROUND_FRAMES >= DISTANCE_WINDOW_FRAMES;
}

Shadows *shadows_new(AudioGraph *graph, double clock_cost_s);
// NULL for a node that cannot be lowered.
Shadow *shadow_new(Shadows *shadows, const Node *node);

// Call it just after the node's own step. Sets `times_s` from level 1 on, and adds to `crossings`.
void shadow_run(Shadow *shadow, double *times_s, CrossingTimes *crossings);

ModelError shadow_error(const Shadow *shadow, uint32_t level);

#endif
