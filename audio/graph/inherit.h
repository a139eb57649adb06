// Finds the nodes that two graphs have in common, for audio_inherit.
// Thread: inherit_prepare at load.
#ifndef COLLA_AUDIO_GRAPH_INHERIT_H
#define COLLA_AUDIO_GRAPH_INHERIT_H

#include "audio/graph/instance.h"

// Two nodes are the same if their names, kinds, arguments and rates are.
typedef struct NodeIdentity {
    uint64_t hash;
    Node *node;
} NodeIdentity;

// Lists the graph's identities, in order.
void inherit_prepare(AudioGraph *graph);

#endif
