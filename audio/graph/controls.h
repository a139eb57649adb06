// Variables into the graph, and control outputs out of it. The assignments of one instant are
// logged and handed over together, so their order against a patch of that instant does not matter.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_CONTROLS_H
#define COLLA_AUDIO_GRAPH_CONTROLS_H

#include "audio/graph/instance.h"

enum { MAX_LOGGED_ASSIGNMENTS = 1024, MAX_LOGGED_VALUES = 4096 };

typedef struct Control {
    double values[MAX_CONTROL_VALUES];
    uint32_t count; // 0 until it is assigned
} Control;

typedef struct SignalVariable {
    Ramp ramp;
    float *samples; // on the engine's clock, for the slice `slice`
    uint64_t slice;
} SignalVariable;

typedef struct Assignment {
    uint32_t control, count, first_value;
    bool silent;
    double late_s;
} Assignment;

typedef struct Controls {
    Control *values;
    Inlet **readers;
    SignalVariable *variables;
    Instance **pending;
    uint32_t pending_count;
    uint64_t instant;
    double late_s; // as audio_set_late left it
    Assignment log[MAX_LOGGED_ASSIGNMENTS];
    double logged_values[MAX_LOGGED_VALUES];
    uint32_t log_count, logged_value_count;
} Controls;

// Brings the schedule up to date, and hands this instant's assignments to the running nodes.
void controls_settle(AudioGraph *graph);
void controls_connect(AudioGraph *graph, Inlet *inlet);
void controls_send_reports(AudioGraph *graph);

#endif
