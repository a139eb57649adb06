// A filter that is tuned above the new Nyquist frequency may explode. So code that is not Colla's
// own is tried at each level, with the least and the greatest controls that it was seen to have.
// Thread: the one that runs the graph.
#ifndef COLLA_AUDIO_OPTIMIZE_MEASURE_STABILITY_H
#define COLLA_AUDIO_OPTIMIZE_MEASURE_STABILITY_H

#include "audio/optimize/measure/probe.h"

void stability_prepare(Probe *self);
void stability_note_controls(const Probe *self, const Instance *instance);
// Spoils the node's state.
uint8_t stability_lowest_level(const Probe *self, uint32_t node);

#endif
