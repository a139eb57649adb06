// Finds each node's kind, and reads its fixed arguments and its annotation.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_LOAD_DESIGNS_H
#define COLLA_AUDIO_LOAD_DESIGNS_H

#include "audio/audio.h"

// Finds each node's kind and reads its arguments.
bool load_designs(AudioGraph *graph);

#endif
