// Learns the waveform of the room's response to each audible output, and takes the echo out of the
// microphone's signal. A Kalman filter for each frequency learns slowly where the player sounds.
// Thread: canceller_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_CANCELLER_H
#define COLLA_LISTENER_SOUND_CANCELLER_H

#include "listener/sound/loudspeakers.h"

// A response is a quarter of a second long, in parts of one block each. A longer one could take a
// tape that is a little ahead of the player for the player's source.
enum { BLOCK_FRAMES = 4, RESPONSE_PARTS = 8 };

// From one output to the microphone. The arrays of spectra hold one for each part.
typedef struct EchoPath {
    uint32_t delay; // of the loudspeaker when the response was begun, or 0 before that
    bool used;      // in this block
    float *signal;  // as it arrives, the newest sample last
    fftwf_complex *played;
    fftwf_complex *response;
    float *variances; // of the response
} EchoPath;

typedef struct Canceller {
    EchoPath *paths;
    uint32_t path_count;
    uint32_t used_count;
    float echo_power; // against the output's; the variances are shares of this
    uint32_t hop, block, transform_size, bin_count;
    uint32_t frame;               // within the block
    uint32_t newest;              // the place of the block's own spectrum in `played`
    float priors[RESPONSE_PARTS]; // the variances before anything is learned
    float *input;                 // at the full rate
    float *late_echo;             // of the earlier blocks, in this one
    float *errors;                // the block's cleaned signal, at the end of a transform
    float *noise;                 // the recent power of their spectrum: mostly the player
    float *divisors;
    float residues[GRID_BINS]; // the share of the echo's magnitude that is still unlearned
    float *samples;
    fftwf_complex *bins, *error_bins;
    fftwf_plan forward, backward;
} Canceller;

void canceller_init(Canceller *canceller, Arena *arena, const Spectrum *spectrum,
                    uint32_t output_count);

// At the end of each frame: returns the frame's signal without the echo, until the next call, or
// NULL if it takes nothing out. `gain` is as from echo_gain.
const float *canceller_clean(Canceller *canceller, const Loudspeakers *speakers,
                             const Spectrum *heard, float gain);

#endif
