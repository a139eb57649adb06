// Creates every node at every level it may run at, and reserves what any routing could need.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_LOAD_INSTANCES_H
#define COLLA_AUDIO_LOAD_INSTANCES_H

#include "audio/audio.h"

// Creates the nodes, and reserves all that any routing could need.
bool load_instances(AudioGraph *graph);

#endif
