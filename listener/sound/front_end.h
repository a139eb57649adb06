// Hears each frame of sound as pitches and strokes: which were just struck, which are sounding, and
// whether they come from a player at all.
// Thread: front_end_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_FRONT_END_H
#define COLLA_LISTENER_SOUND_FRONT_END_H

#include "listener/position/state_graph.h"
#include "listener/sound/analysis.h"
#include "listener/sound/network.h"
#include "listener/sound/recurrent.h"
#include "listener/sound/tuning.h"

enum { SPECTRUM_MARGIN = MAX_SHIFT * GRID_PER_SEMITONE };

// A pitch that the graph does not list is never struck, and never sounds.
typedef struct Activations {
    // The log-likelihood that the pitch was struck that long ago, against not at all.
    float struck[AGE_CLASSES][PITCH_COUNT];
    float sounding[PITCH_COUNT]; // a probability
    // The same for a stroke without pitch, and the chance that each family was in it.
    float stroke[AGE_CLASSES];
    float drums[DRUM_FAMILIES];
    float spectrum[GRID_BINS + 2 * SPECTRUM_MARGIN]; // without the echo; it sums to 1
    float loudest;                                   // the greatest of `sounding`
    float softness;   // how far the frame is below the recent peak, as a natural logarithm
    float talk;       // the chance that it is that
    float noise;      // or applause, a cough or the like
    float echo;       // its recent share of the frames
    float echo_power; // the share of this frame's power that the echo may account for
    float key;        // aubio's pitch, or 0
    float key_before; // the same a cycle of vibrato ago
    float singer;     // the chance that the player is one
} Activations;

typedef struct FrontEnd {
    const StateGraph *graph;
    Analysis analysis;
    Network *notes;
    Recurrent scene;
    Recurrent percussion;
    Tuning tuning;
    Activations activations;
} FrontEnd;

// False if aubio refuses.
bool front_end_init(FrontEnd *front_end, Arena *arena, const StateGraph *graph,
                    const ListenerOptions *options);

// The new graph has strokes if and only if the old one had.
void front_end_change_graph(FrontEnd *front_end, const StateGraph *graph);

// Takes samples up to the end of a frame; true if they complete it.
bool front_end_add(FrontEnd *front_end, const float *samples, const float *const *outputs,
                   uint32_t frames);

// Works out the activations of the last frame. Pitches that are in none of the `awaited` steps take
// turns, and so may be a frame old.
void front_end_activate(FrontEnd *front_end, const Step *const *awaited, uint32_t awaited_count);

// Forgets the estimate of the tuning.
void front_end_tune(FrontEnd *front_end, double nominal_hz);

#endif
