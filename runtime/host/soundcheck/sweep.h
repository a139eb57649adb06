// A rising tone, and what a recording of it tells of the way from a loudspeaker to a microphone.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_SOUNDCHECK_SWEEP_H
#define COLLA_RUNTIME_HOST_SOUNDCHECK_SWEEP_H

#include "audio/dsp/fourier.h"
#include "base/arena.h"

typedef struct Sweep {
    double rate_hz;
    float *sound; // its peak is 1
    uint32_t sound_frames;
    uint32_t heard_frames; // to record, so that the latest echo is in it
    Fourier *fourier;
    float complex *spectrum;
} Sweep;

typedef struct Echo {
    double clarity_db; // of its peak, over the noise
    double delay_s;    // of the first strong arrival
    double gain_db;    // with the room's reverberation
} Echo;

void sweep_init(Sweep *sweep, Arena *arena, double rate_hz);

// It was played with this `gain`.
Echo sweep_analyse(const Sweep *sweep, const float *heard, float gain);

#endif
