// What a probe has seen of each node.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_OPTIMIZE_MEASURE_PROBE_H
#define COLLA_AUDIO_OPTIMIZE_MEASURE_PROBE_H

#include "audio/graph/graph.h"
#include "audio/optimize.h"
#include "audio/optimize/loudness.h"
#include "audio/optimize/measure/shadow.h"

typedef struct OutletRecord {
    float *window;   // NULL unless it carries samples at the engine's rate
    float *spectrum; // the power in each bin of the last whole window
    double latest_power[MODEL_BANDS], power[MODEL_BANDS];
} OutletRecord;

typedef struct NodeRecord {
    double spent_s[AUDIO_LEVELS], running_frames;
    Shadow *shadow; // NULL unless it can be lowered
    bool was_root;
    ModelEdge *edges; // every one it has had; `from` is a node of the graph
    uint32_t edge_count;
    OutletRecord *outlets;
    double *extremes[2]; // the least and the greatest value of each input that is not a signal
} NodeRecord;

struct Probe {
    Observer observer;
    AudioGraph *graph;
    bool sleeps;
    NodeRecord *records; // NULL unless it watches in detail
    Loudness loudness;
    double (*step_times_s)[AUDIO_LEVELS]; // in this slice
    CrossingTimes slice_crossings, crossings;
    double clock_cost_s; // of reading the clock
    double spent_s, timed_frames;
    uint32_t routing_serial;
};

#endif
