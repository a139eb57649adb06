// Type inference. A node has one type for the whole score, since it is made at load; a channel has
// the type of whichever node writes it. Elements flow forwards from the sources. Rates are unified
// both ways, in sets whose members are known ratios of each other.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_LOAD_TYPES_H
#define COLLA_AUDIO_LOAD_TYPES_H

#include "audio/load/links.h"

// Infers every node's element, rate and block size, and refuses clashes.
bool load_types(AudioGraph *graph, const ChannelLinks *links);

#endif
