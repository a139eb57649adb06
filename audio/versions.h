// Versions of a graph, in which some nodes run at half or a quarter of the engine's rate.
// Each function names its thread.
#ifndef COLLA_AUDIO_VERSIONS_H
#define COLLA_AUDIO_VERSIONS_H

#include "audio/audio.h"

// A node at level k runs at 1 / 2^k of the engine's rate.
enum { AUDIO_LEVELS = 3 };

// Audio thread, on a graph made with `switchable`. Moves each node to its digit in `levels`, but
// for those that cannot be degraded. The versions cross-fade. If `abrupt`, the old one stops
// running at once, and what fades out is a prediction of how it would have gone on.
void audio_switch(AudioGraph *graph, const char *levels, bool abrupt);
bool audio_is_switching(const AudioGraph *graph);

// Audio thread. How much later the version's resamplers make the outputs.
uint32_t audio_lag_frames(const AudioGraph *graph);

#endif
