// Sounds in memory: read from files, and played at any speed.
// Thread: loaded on the loading thread, then read by any.
#ifndef COLLA_AUDIO_KIT_SOUND_H
#define COLLA_AUDIO_KIT_SOUND_H

#include "audio/kit/node.h"

typedef struct Sound {
    double rate_hz;
    uint32_t frames, channel_count;
    float **channels;
} Sound;

// Reads the file that `argument` names, once for all nodes and graphs. NULL after an error.
const Sound *sound_load(Setup *setup, const NodeArgument *argument);
// The mean of the channels of a loaded sound.
const Sound *sound_mono(Setup *setup, const Sound *sound);
// `sound` is a loaded one, its mean, or some of its channels.
const Sound *sound_at_rate(Setup *setup, const Sound *sound, double rate_hz);

// One interpolator for each quarter of an octave of speed, so that going faster does not alias.
enum { VARISPEED_TABLES = 13, VARISPEED_SPAN = 48, VARISPEED_MAX_TAPS = 8 * VARISPEED_SPAN };

typedef struct Varispeed {
    const Resampler *tables[VARISPEED_TABLES];
} Varispeed;

const Varispeed *varispeed_get(Setup *setup);
// `step` is in stored samples for each sample played.
uint32_t varispeed_index(double step);

#endif
