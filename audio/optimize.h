// Finding cheaper versions of a graph: measure it into a Model, search the model for the versions
// worth having, and check one against the original. Thread: any but a live audio thread.
#ifndef COLLA_AUDIO_OPTIMIZE_H
#define COLLA_AUDIO_OPTIMIZE_H

#include "audio/versions.h"

// Band b is what levels up to AUDIO_LEVELS - 1 - b keep: below an eighth of the rate, from there to
// a quarter, and the rest. Powers are weighted for loudness.
enum { MODEL_BANDS = AUDIO_LEVELS };

#define MODEL_NO_NODE UINT32_MAX

typedef struct ModelEdge {
    uint32_t from, port; // `from` is a later node only where the edge closes a cycle
    bool is_parameter;
    double power[MODEL_BANDS];
    double overlap; // into a mixer, the part of that power at frequencies that the others have too
} ModelEdge;

// What a node does wrong at a lower level, in the bands that it keeps.
typedef struct ModelError {
    double spectrum[MODEL_BANDS]; // as a share of each band's amplitude
    double phase;                 // as a share of the power; unheard until it is mixed with another
} ModelError;

typedef enum ModelRole { MODEL_PLAIN, MODEL_MIXER, MODEL_OUTPUT, MODEL_ANALYSER } ModelRole;

// Costs are shares of one core, on average over the run.
typedef struct ModelNode {
    const char *name;
    uint32_t graph_node;
    ModelRole role;
    bool degradable;
    uint8_t lowest_level; // at which it was found to be stable
    bool averages;        // its edges are summed, or take turns on its one signal input
    double cost[AUDIO_LEVELS];
    ModelError errors[AUDIO_LEVELS];
    double activity;             // the share of the time for which it runs
    double created[MODEL_BANDS]; // the share of each band of its output that it did not get there
    ModelEdge *edges;
    uint32_t edge_count, first_outlet;
    uint32_t fork; // the last node through which all of its input comes, or MODEL_NO_NODE
} ModelNode;

typedef struct Model {
    ModelNode *nodes; // writers before readers
    uint32_t node_count, outlet_count;
    const char *graph_levels; // as the score has them, in the form of audio_switch
    double crossing_cost[AUDIO_LEVELS][AUDIO_LEVELS];     // of one resampler
    uint32_t crossing_frames[AUDIO_LEVELS][AUDIO_LEVELS]; // its delay
    double connection_cost; // of each input that is resampled, or delayed to match one
} Model;

// In each round of the graph's clock, a probe times it for one window and listens to it for
// another.
enum { DISTANCE_WINDOW_FRAMES = 4096, PROBE_ROUND_FRAMES = 2 * DISTANCE_WINDOW_FRAMES };

// A probe watches a graph while the caller runs it, and makes it unfit for real time.
typedef struct Probe Probe;

// With `in_detail`, for probe_model, the graph must be switchable. The probe is freed with it.
Probe *probe_attach(AudioGraph *graph, bool in_detail);
// While it sleeps the graph takes patches and controls, but its nodes stand still.
void probe_sleep(Probe *probe, bool sleeps);
// The share of one core that the graph has taken while awake.
double probe_load(const Probe *probe);
// Spoils the nodes' state. The model is in `arena`, and outlives the graph.
Model probe_model(Probe *probe, Arena *arena);

typedef struct Version {
    uint8_t *levels;     // for each node of the model
    double cost;         // as a share of the original's
    double quality;      // 1 less the expected spectral distance
    uint32_t lag_frames; // the latency that its resamplers add
} Version;

// The versions that no other beats in both cost and quality, from the original to the cheapest.
typedef struct Front {
    Version *versions;
    uint32_t count, degradable_count;
    uint64_t tried_count;
    bool is_exhaustive;
    double original_cost; // share of one core
} Front;

typedef enum SearchMethod { SEARCH_BY_SIZE, SEARCH_EXHAUSTIVE, SEARCH_HEURISTIC } SearchMethod;

Front front_search(const Model *model, SearchMethod method, uint64_t seed, Arena *arena);
// The best within `budget` among those of at least `quality`; with a budget of 0, the cheapest of
// those. NULL if there is none.
const Version *front_choose(const Front *front, double budget, double quality);

// Fills in the rest of a version from its levels.
void version_assess(const Model *model, Version *version);
// Its levels in the form of audio_switch.
const char *version_levels(const Model *model, const Version *version, Arena *arena);

// Compares two sounds in constant-Q bands, a twelfth of an octave wide and A-weighted.
typedef struct Distance Distance;

Distance *distance_new(double rate_hz);
// Takes as many windows as fit.
void distance_add(Distance *distance, const float *original, const float *version, uint32_t frames);
// The root mean square of the difference over that of the original; NaN if that is silent.
double distance_value(const Distance *distance);
void distance_free(Distance *distance);

#endif
