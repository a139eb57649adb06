// The audio graph: a score's nodes, wired by its patches and driven by its variables.
// Each function names its thread. Those of the audio thread never allocate, lock or do I/O.
#ifndef COLLA_AUDIO_AUDIO_H
#define COLLA_AUDIO_AUDIO_H

#include "base/diagnostics.h"
#include "base/exchange/wiring.h"
#include "base/files.h"

#include <stdbool.h>
#include <stdint.h>

// The graph's clock is cut into quanta. Control outputs leave at the end of a quantum, so that
// their times do not depend on where the host cuts its blocks.
enum { AUDIO_QUANTUM_FRAMES = 64, AUDIO_MAX_CHANNELS = 64 };

typedef struct AudioGraph AudioGraph;

// What graphs load and never change: sounds, compiled Faust, plug-ins and tables. A graph takes
// from here whatever an earlier one has loaded, unless its file has changed since. Graphs that are
// alive together on one Wiring always have the same, and name to their Files only what the score
// names. What no graph uses is dropped at the next load. Thread: graphs that share assets may run
// on any threads, but are made and freed one at a time.
typedef struct AudioAssets AudioAssets;

AudioAssets *audio_assets_new(void);
// Accepts NULL. The memory goes with the last graph that uses it.
void audio_assets_free(AudioAssets *assets);

// A node kind from the embedding program. Signals come before controls, in inputs and outputs.
typedef struct AudioUserKind {
    const char *name;
    uint32_t signal_inputs, control_inputs, signal_outputs, control_outputs;
    void *context;
    // Loading thread. Returns the node's state, or NULL to refuse the arguments.
    void *(*create)(void *context, double rate_hz, const double *arguments, uint32_t count);
    void (*destroy)(void *state);
    // Audio thread. A control output is sent when its value has changed.
    void (*process)(void *state, const float *const *inputs, const double *controls,
                    float *const *outputs, double *control_outputs, uint32_t frames);
    // Audio thread; may be NULL. Forgets all past sound, as after a stop or a fault.
    void (*reset)(void *state);
} AudioUserKind;

// Called on the audio thread, and must not call back into the graph.
typedef struct AudioHost {
    void *context;
    // Only as the last thing in an audio_process that ends a quantum, in a fixed order: a
    // node's first output comes last, so that what it wakes finds the others already set.
    void (*control)(void *context, uint32_t control, const double *values, uint32_t count);
    void (*warning)(void *context, Place place, const char *text);
} AudioHost;

typedef struct AudioOptions {
    double rate_hz;
    uint64_t seed;
    AudioAssets *assets;       // NULL if the graph shares nothing
    const char *module_folder; // holds the Faust and video modules
    const AudioUserKind *user_kinds;
    uint32_t user_kind_count;
    bool allow_system; // a Faust program may call any C function
    bool switchable;   // prepare every node at every level, for audio_switch
} AudioOptions;

// Loading thread. Creates every node, checks every patch, and reserves all memory. Returns NULL
// after reporting errors. `wiring` must outlive the graph.
AudioGraph *audio_new(const Wiring *wiring, const AudioOptions *options, const AudioHost *host,
                      Files *files, Diagnostics *diagnostics);
void audio_free(AudioGraph *graph);

// Any thread. One more than the highest channel that an input or output node names.
uint32_t audio_input_count(const AudioGraph *graph);
uint32_t audio_output_count(const AudioGraph *graph);

// The rest are for the audio thread, and take effect at the next sample to be processed.

// A patch that proves wrong is refused whole, with a warning.
void audio_patch(AudioGraph *graph, uint32_t patch, double fade_s);
void audio_unpatch(AudioGraph *graph, uint32_t patch, double fade_s);

// A silent change sets the value, and triggers nothing.
void audio_set_control(AudioGraph *graph, uint32_t control, const double *values, uint32_t count,
                       bool silent);
void audio_set_signal(AudioGraph *graph, uint32_t signal, const Ramp *ramp);

// The assignments and patches that follow were due so long ago. A sampler or an envelope starts
// that far in, and a node that cannot is not triggered.
void audio_set_late(AudioGraph *graph, double late_s);

// Moves on without making sound, until so many frames have passed since the first such call. Ramps
// count their time on with it. Samplers, buffers, envelopes, oscillators and fades come to where
// they would be; other nodes stay as they are, and are not triggered.
void audio_skip(AudioGraph *graph, int64_t skipped_frames);
// Ends that, and puts the clock back; ramps must be sent again. If it `waits`, samplers, buffers
// and envelopes that were under way rest until a call that does not.
void audio_resume(AudioGraph *graph, bool waits);
// Both at once, and more roughly, so that it fits in a cycle.
void audio_leap(AudioGraph *graph, int64_t frames);

// `heir` is not heard yet, and fades in while `before` fades out. Each node that they have in
// common keeps what it has recorded or frozen, and if `whole`, all of its state. That leaves out
// Faust programs, plug-ins and user kinds. From here on `before` must run first, and at most a
// quantum ahead.
void audio_inherit(AudioGraph *heir, const AudioGraph *before, bool whole);

// Undoes every patch, and unsets controls and signals. A short fade avoids a click.
void audio_reset(AudioGraph *graph);

// For a graph that is not heard yet, on any thread: does now what a reset and the patches since
// have left to the next audio_process, and drops the reset's fade.
void audio_settle(AudioGraph *graph);

// Moves the clock on by `frames`, which never cross a multiple of AUDIO_QUANTUM_FRAMES. Reads
// audio_input_count channels and fills audio_output_count, always with finite samples. The samples
// are the same bits however the calls are cut.
void audio_process(AudioGraph *graph, const float *const *inputs, float *const *outputs,
                   uint32_t frames);

#endif
