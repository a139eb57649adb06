// Hears each frame of sound as pitches: which were just struck, and which are sounding. It also
// finds the player's tuning. Thread: ear_init and ear_free at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_EAR_H
#define COLLA_LISTENER_SOUND_EAR_H

#include "listener/listener.h"
#include "listener/position/route.h"
#include "listener/sound/network.h"

// Only the pitches that the route lists are filled in.
typedef struct Percept {
    // The log-likelihood that the pitch was struck that long ago, against not at all.
    float struck[AGE_CLASSES][ROUTE_PITCH_COUNT];
    float sounding[ROUTE_PITCH_COUNT]; // a probability
    float spectrum[GRID_BINS];         // sums to 1
    float softness; // how far the frame is below the recent peak, as a natural logarithm
} Percept;

typedef struct Ear {
    const Route *route;
    Spectrum spectrum;
    Features features;
    Network *network;
    Percept percept;
    double nominal_hz; // of A4
    double tune_hz;    // of the grid
    double cents;      // the estimate, from the nominal pitch
    double cents_weight;
} Ear;

// False if aubio refuses; ear_free is still to be called.
bool ear_init(Ear *ear, Arena *arena, const Route *route, const ListenerOptions *options);
void ear_free(Ear *ear);

// Takes samples up to the end of a frame; true if they complete it.
bool ear_add(Ear *ear, const float *samples, uint32_t frames);
uint32_t ear_frames_wanted(const Ear *ear);

// Works out the percept of the last frame.
const Percept *ear_perceive(Ear *ear);

// Forgets the estimate.
void ear_tune(Ear *ear, double nominal_hz);

// Learns the tuning from a frame in which the step is being held.
void ear_learn_tuning(Ear *ear, const Step *step);

#endif
