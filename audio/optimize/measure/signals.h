// Notes which node feeds which, and how much power passes between them in each band.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_OPTIMIZE_MEASURE_SIGNALS_H
#define COLLA_AUDIO_OPTIMIZE_MEASURE_SIGNALS_H

#include "audio/optimize/measure/probe.h"

void signals_prepare(Probe *self);
void signals_note_wiring(Probe *self);
// Just after the instance's step, in a slice that is for listening.
void signals_listen(const Probe *self, const Instance *instance);

#endif
