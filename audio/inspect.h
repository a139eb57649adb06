// Looking at a graph as it is now wired. Each function names its thread.
#ifndef COLLA_AUDIO_INSPECT_H
#define COLLA_AUDIO_INSPECT_H

#include "audio/audio.h"

#include <stdio.h>

// One wired port. The texts last as long as the graph.
typedef struct AudioConnection {
    const char *node, *kind, *port;
    const char *variable; // with its dollars; NULL for a number
    double number;
    bool is_output;
} AudioConnection;

// Audio thread. Changes whenever the connections may have.
uint32_t audio_connections_serial(const AudioGraph *graph);
// Audio thread. Fills up to `capacity`, node by node, and returns how many there are in all.
uint32_t audio_connections(const AudioGraph *graph, AudioConnection *connections,
                           uint32_t capacity);
// Audio thread. The patches in force, oldest first; applying them in turn gives this wiring.
const uint32_t *audio_patches_in_force(const AudioGraph *graph, uint32_t *count);

// On the thread that runs the graph, but not in real time. The first lists every wired node with
// its types, then every path with its latency; the second draws them for Graphviz.
void audio_describe(AudioGraph *graph, FILE *out);
void audio_draw(AudioGraph *graph, FILE *out);

#endif
