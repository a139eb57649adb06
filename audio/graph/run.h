// Runs the schedule, and silences any node that goes wrong.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_RUN_H
#define COLLA_AUDIO_GRAPH_RUN_H

#include "audio/graph/instance.h"

enum { WARNING_BYTES = 512 };

typedef struct OutputChannel {
    History history;
    Predictor tail;
    bool fades_in;
} OutputChannel;

typedef struct OutputChannels {
    OutputChannel *channels;
    int64_t tail_start, tail_end; // of the fade that follows a reset or a skip
    bool may_jump;                // the new sound begins in its middle
} OutputChannels;

void run_steps(AudioGraph *graph, uint32_t first, uint32_t end);
// Renders its inputs and calls its unit, but neither guards nor keeps what comes out.
void instance_compute(AudioGraph *graph, Instance *instance);
// What the outputs were playing is carried on for a moment, and faded out.
void outputs_fade_out(AudioGraph *graph);
// And what they play next is faded in, unless it begins from silence.
void outputs_cross_fade(AudioGraph *graph);
void instance_restart(Instance *instance);
void graph_warn(const AudioGraph *graph, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
