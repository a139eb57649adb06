// Sorts each equation's wires by port, and checks their number and kind.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_LOAD_BINDINGS_H
#define COLLA_AUDIO_LOAD_BINDINGS_H

#include "audio/audio.h"

// Sorts each equation's wires by port.
bool load_bindings(AudioGraph *graph);

#endif
