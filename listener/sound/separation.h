// Tells the player from Colla's own sound. The canceller takes out what it can, but never more than
// the loudspeakers may have put there, so it cannot cancel the player. The networks are told how
// much of the echo is likely to be left.
// Thread: separation_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_SEPARATION_H
#define COLLA_LISTENER_SOUND_SEPARATION_H

#include "listener/sound/canceller.h"
#include "listener/sound/echo.h"

// A frame of the microphone, with as little echo as can be.
typedef struct Separated {
    const Spectrum *spectrum;
    float fine_echo[GRID_BINS]; // the magnitudes of what is left of it
    float quick_echo[GRID_BINS];
    float echo_power; // the share of the microphone's power that the echo may account for
} Separated;

typedef struct Separation {
    Echo echo;
    Canceller canceller;
    Spectrum cleaned;
    uint32_t cleaned_frames; // for this long, its windows differ from the microphone's
} Separation;

void separation_init(Separation *separation, Arena *arena, double rate_hz, double tune_hz,
                     uint32_t output_count);

void separation_tune(Separation *separation, double tune_hz);

// At the end of each frame, with the microphone's new spectra, once the echo has its samples.
void separation_run(Separation *separation, const Spectrum *heard, Separated *separated);

#endif
