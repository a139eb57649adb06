// The clocks of a graph.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_LOAD_CLOCKS_H
#define COLLA_AUDIO_LOAD_CLOCKS_H

#include "audio/audio.h"
#include "audio/kit/stream.h"

// The graph's one clock of this speed.
StreamClock *load_clock(AudioGraph *graph, Ratio per_engine_frame);

#endif
