// Predicts how much of each frame's spectra is Colla's own sound, come back through the room. It
// learns the room's gain, colour and reverberation while running, as magnitudes, and only from
// sound that is no copy of the player's.
// Thread: echo_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_ECHO_H
#define COLLA_LISTENER_SOUND_ECHO_H

#include "listener/sound/loudspeakers.h"

enum {
    ECHO_BANDS = 6,
    ECHO_GAIN_STEPS = 96,
    ECHO_TAILS = 2,
    ECHO_HISTORY = 64,
    ECHO_RISE_FRAMES = 4
};

// What is kept for each of the spectrum's two windows.
typedef struct EchoWindow {
    float tails[ECHO_TAILS][GRID_BINS]; // the played power, smoothed over a short and a long decay
    float untried[GRID_BINS];           // the peak of what has been played since that began
    float predicted[GRID_BINS];         // a magnitude, as in the microphone's grid
    float late[GRID_BINS];              // the same for the late reverberation alone
} EchoWindow;

typedef struct Echo {
    Loudspeakers speakers;
    Spectrum played;
    float *mix;
    bool active;        // if not, both predictions are zero
    bool player_sounds; // as far as the owner knows
    uint32_t unpresumed_frames;
    uint32_t frame;
    float heard[ECHO_HISTORY][GRID_BINS]; // the microphone's quick spectra
    float played_before[ECHO_RISE_FRAMES][GRID_BINS];
    uint8_t own_frames[GRID_BINS]; // for this long, what is played there is no copy of the player
    // How often the microphone has held each multiple of what was played, by its logarithm.
    float ratios[ECHO_BANDS][ECHO_GAIN_STEPS];
    float gains[GRID_BINS];
    float excess;                 // by which the gains are raised while they are new
    float tail_gains[ECHO_TAILS]; // in power, against the direct sound
    EchoWindow fine, quick;
} Echo;

void echo_init(Echo *echo, Arena *arena, double rate_hz, double tune_hz, uint32_t output_count);

// Takes samples up to the end of a frame, at most.
void echo_add(Echo *echo, const float *heard, const float *const *outputs, uint32_t frames);

// At the end of each frame, with the microphone's new spectra.
void echo_predict(Echo *echo, const Spectrum *heard);

// The magnitude of the loudest output's echo against its own; 0 if unknown, or if all is quiet.
float echo_gain(const Echo *echo);

#endif
