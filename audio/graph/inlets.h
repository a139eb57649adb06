// Renders the inputs that cannot be read in place: ramps, constants, fades, and streams on another
// clock.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_INLETS_H
#define COLLA_AUDIO_GRAPH_INLETS_H

#include "audio/graph/instance.h"

double inlet_steady_value(const AudioGraph *graph, const Inlet *inlet, const InletSource *source);
void inlet_render(AudioGraph *graph, Inlet *inlet);

static inline float ramp_value(const Ramp *ramp, double time_s)
{
    const double progress = ramp->progress + (time_s - ramp->time_s) * ramp->progress_per_s;
    if (progress >= 1) {
        return (float)ramp->to;
    }
    const double share = ramp->easing.family == EASING_LINEAR
                             ? clamp(progress, 0, 1)
                             : easing_apply(ramp->easing, progress);
    return (float)(ramp->from + (ramp->to - ramp->from) * share);
}

#endif
