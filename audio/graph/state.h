// All that an AudioGraph holds. Only audio/graph, which runs it, and audio/load, which builds it,
// include this.
// Thread: built on the loading thread, then the audio thread's alone.
#ifndef COLLA_AUDIO_GRAPH_STATE_H
#define COLLA_AUDIO_GRAPH_STATE_H

#include "audio/graph/connections.h"
#include "audio/graph/controls.h"
#include "audio/graph/graph.h"
#include "audio/graph/inherit.h"
#include "audio/graph/levels.h"
#include "audio/graph/routing.h"
#include "audio/graph/run.h"
#include "audio/graph/schedule.h"
#include "audio/graph/skip.h"

struct AudioGraph {
    Setup setup;
    const Wiring *wiring;
    AudioHost host;
    Node *nodes;
    Binding **bindings; // for each patch, its equations
    const Binding **all_bindings;
    size_t binding_count;
    NodeIdentity *identities;
    uint32_t identity_count;

    Routing routing;
    Fades fades;
    Schedule schedule;
    Levels levels;
    Skip skip;
    OutputChannels outputs;

    StreamClock **clocks; // the engine's is first
    uint32_t clock_count;
    int64_t now;
    uint64_t slice;
    bool has_fault;
    float *zeros;
    const float **saved_pointers;
    Observer *observer;

    Controls controls;
};

#endif
