// Graphs for testing and measuring the optimiser, and the measurements themselves.
#ifndef COLLA_TESTS_AUDIO_SHAPES_H
#define COLLA_TESTS_AUDIO_SHAPES_H

#include "audio/governor.h"
#include "base/random.h"
#include "tests/audio/rig.h"

// Sources, then `effect_count` effects and mixers wired at random, with all loose ends summed.
Rig *shape_random(uint64_t seed, uint32_t effect_count);

// Runs the rig's first patch under a probe. The model lasts as long as the rig.
Model shape_measure(Rig *rig, uint32_t frames);

// The most that the heuristics pay, as a multiple of the exhaustive optimum, for any quality.
double shape_heuristic_excess(const Model *model, uint64_t seed);

typedef enum Overloaded { OVERLOADED_CHAIN, OVERLOADED_COMB } Overloaded;

// Passes a tone through the nodes f1, f2 and so on, in a row or side by side.
void shape_wire_stages(Rig *rig, Overloaded shape, uint32_t count);

// What a smooth fade over 256 frames adds at most, between two tones of 220 Hz in opposite phase:
// 1 + 4 (1.5 / 256) / w + 12 / (256 w)^2, at w radians a frame. A step of 1% would give 12.
#define SMOOTH_ROUGHNESS 2.04

typedef struct Ordeal {
    uint32_t cycle_count, missed_count, switch_count, abrupt_count, last_version;
    double roughness;   // of the output, as a multiple of the undisturbed tone's
    double least_level; // of any 10 ms, as a share of the tone's
} Ordeal;

// One cycle of 256 frames, as a live host runs it. `governor` and `out` may be NULL.
void shape_run_cycle(Rig *rig, Governor *governor, GovernorClock clock, float *out, Ordeal *ordeal);

// Plays a tone through sixteen filters in cycles of 256 frames, on a clock that only they advance.
// `load_at` gives the share of each period that the whole graph needs at the full rate.
Ordeal shape_overload(Overloaded shape, bool adaptive, double length_s,
                      double (*load_at)(double time_s));

#endif
