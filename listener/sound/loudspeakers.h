// Finds which outputs reach the microphone, and how late, and mixes them as they arrive there. It
// goes by the waveform, so a player who plays what the loudspeakers play is not taken for them.
// Thread: loudspeakers_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_LOUDSPEAKERS_H
#define COLLA_LISTENER_SOUND_LOUDSPEAKERS_H

#include "listener/sound/spectrum.h"

// Through the sound card and the air. Anything later is a player answering the electronics.
enum { MAX_ECHO_DELAY_MS = 300 };

enum { MAX_MIX_BACK = 9 };

typedef struct Loudspeaker {
    float *played;         // a ring of samples
    uint32_t quiet_frames; // since it last played
    float *cross;          // its whitened cross-spectrum with the microphone, summed over time
    float power;           // the sum that turns the height of a correlation into a gain
    float gain;            // of the direct sound, with its sign
    uint32_t delay;        // in samples
    uint32_t last_found;   // the delay that the last check suggested, or 0
    uint32_t trust;        // how many more checks may fail before it counts as inaudible
} Loudspeaker;

typedef struct Loudspeakers {
    Loudspeaker *all;
    uint32_t count;
    uint32_t audible_count;
    uint32_t turn;       // whose check is next
    uint32_t frames_due; // until then
    uint32_t patience;   // the frames that a round of checks may take
    float *heard;        // the microphone's ring
    uint32_t ring_mask;
    uint32_t clock; // in samples; it may wrap
    uint32_t hop_frames;
    uint32_t silent_frames;  // since any output played
    float loudest;           // of all that has been played
    uint32_t untried_frames; // for this long, the newest sound may be the first to be audible
    // For the checks, which run at the spectrum's rate.
    uint32_t decimation;
    uint32_t block, min_lag, max_lag, transform_size;
    uint32_t first_bin, end_bin;
    float *block_shape, *played_shape;
    float *signal;
    fftwf_complex *heard_bins, *played_bins;
    fftwf_plan forward, backward;
} Loudspeakers;

void loudspeakers_init(Loudspeakers *speakers, Arena *arena, const Spectrum *spectrum,
                       uint32_t count);

// Takes the microphone's samples and the outputs' up to the end of a frame, at most.
void loudspeakers_add(Loudspeakers *speakers, const float *heard, const float *const *outputs,
                      uint32_t frames);

// At the end of each frame.
void loudspeakers_check(Loudspeakers *speakers);

// What an output played up to `delay` samples ago.
void loudspeakers_read(const Loudspeakers *speakers, uint32_t channel, uint32_t delay,
                       float *samples, uint32_t count);

// Writes the samples of the frame that is `back` frames old, at most MAX_MIX_BACK: those of the
// audible outputs, each delayed, and returns the delay of the loudest in frames. While none is
// audible it mixes them all, with no delay.
uint32_t loudspeakers_mix(const Loudspeakers *speakers, uint32_t back, float *mix);

#endif
