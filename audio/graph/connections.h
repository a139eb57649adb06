// Aims every input at what the routing gives it, and keeps the cross-fades from what it had before.
// A node that has lost its equation keeps its connections, and so plays on while something fades
// from it. Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_CONNECTIONS_H
#define COLLA_AUDIO_GRAPH_CONNECTIONS_H

#include "audio/graph/instance.h"

typedef struct Fades {
    Connection *spare_connections;
    int64_t next_review; // when a fade next starts or ends
    float *scratch;
    int64_t shift_frames; // for connections_shift
} Fades;

typedef struct Rewiring {
    int64_t wait_frames, fade_frames;
    uint32_t patch; // the one being applied, or UINT32_MAX
    bool of_version;
} Rewiring;

void connections_rewire(AudioGraph *graph, Rewiring change);
void connections_review(AudioGraph *graph);
// For when old and new wiring together make a cycle: the first fades out, then the second in.
void connections_dip(AudioGraph *graph);
void connections_finish_fades(AudioGraph *graph);
bool inlet_is_fading(const Inlet *inlet);
float connection_gain(const Connection *connection, double frame);

// Moves every fade that is under way in time.
void connections_shift(AudioGraph *graph, int64_t frames);

#endif
