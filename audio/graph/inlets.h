// Renders the inputs that cannot be read in place: ramps, constants, fades, and streams on another
// clock.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_INLETS_H
#define COLLA_AUDIO_GRAPH_INLETS_H

#include "audio/graph/instance.h"

double inlet_steady_value(const AudioGraph *graph, const Inlet *inlet, const InletSource *source);
void inlet_render(AudioGraph *graph, Inlet *inlet);

#endif
