// Runs a version: keeps its parallel paths aligned, and switches from one version to another.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_LEVELS_H
#define COLLA_AUDIO_GRAPH_LEVELS_H

#include "audio/graph/instance.h"

enum {
    // Each output of a graph with versions keeps this much, for resampling and alignment.
    OUTLET_HISTORY_FRAMES = 1024,
    MAX_ALIGNMENT_FRAMES = 768
};

typedef struct Levels {
    bool in_use, keeps_all_histories, has_new_pins;
    const Resampler *converters[AUDIO_LEVELS][AUDIO_LEVELS];
    int64_t switch_end;
    uint32_t lag_frames;
} Levels;

uint32_t levels_crossing_frames(const AudioGraph *graph, uint32_t from_level, uint32_t to_level);
// Sets every node's lag_frames for the present routing.
void levels_align(AudioGraph *graph);
// Takes the pinned nodes back to their own levels. No switch may be under way.
void levels_restore_pinned(AudioGraph *graph);

const Resampler *levels_converter(const AudioGraph *graph, uint32_t from_level, uint32_t to_level);

// Stops keeping the histories that serve only switches, and would add to every cost measured.
void levels_forgo_switching(AudioGraph *graph);

#endif
