// Moves the graph over a stretch of time without making its sound. Nodes that have a place in time
// work out where they would be. A signal that steers one of them is read once in a short slice.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_SKIP_H
#define COLLA_AUDIO_GRAPH_SKIP_H

#include "audio/graph/instance.h"

typedef struct Skip {
    int64_t origin; // the frame at which it began, and to which the graph's clock returns
    int64_t end;    // to which it must have come before anything changes for a member
    int64_t slices_left;
    uint32_t slice_frames;
    Instance **members; // that take part, in the schedule's order
    uint32_t member_count;
    float *frame_inputs; // for the one frame that an instance computes
    uint32_t visit;      // of the schedule that they were chosen from
} Skip;

// Does what audio_skip has left undone, if anything.
void skip_catch_up(AudioGraph *graph);

// Whether an assignment must wait for that. Most of a busy score's need not.
bool skip_needs_control(AudioGraph *graph, uint32_t control);

#endif
