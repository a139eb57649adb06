// The inside of the engine, which joins the listener, the language and the audio graph, for the
// hosts in this program. Threads are as in colla.h.
#ifndef COLLA_RUNTIME_ENGINE_ENGINE_H
#define COLLA_RUNTIME_ENGINE_ENGINE_H

#include "audio/audio.h"
#include "lang/lang.h"
#include "listener/listener.h"
#include "runtime/colla.h"

enum { ENGINE_MIN_RATE_HZ = 8000, ENGINE_MAX_RATE_HZ = 384000 };

// A control output on its way from the graph to the language.
typedef struct ControlOutput {
    uint32_t control;
    uint32_t count;
    double values[MAX_CONTROL_VALUES];
} ControlOutput;

// What the program's hosts may choose beyond CollaOptions.
typedef struct EngineExtras {
    Files *files; // must outlive the engine
    bool offline; // page faults do no harm, so memory need not be touched ahead
    bool without_onsets;
    bool without_pitch;
    bool switchable;
} EngineExtras;

struct Colla {
    CollaOptions options;
    Arena arena;
    Files own_files;
    Score *score;
    const WrittenEvent *events;
    uint32_t event_count;
    Interpreter *interpreter;
    AudioGraph *graph;
    Listener *listener; // NULL with COLLA_FOLLOW_NOTHING

    int64_t clock;
    bool quantum_ended; // and the language has not been told
    bool listening;
    // What the language has asked of the listener in the instant that is running.
    bool listener_is_to_move;
    uint32_t awaited_event;
    double awaited_bpm;
    int64_t last_event_sample;
    uint32_t last_event_index; // from 1
    bool under_way;            // an event has come since the last start
    bool muted;
    float gain; // follows `muted` without a click
    double mean_square;

    float *inputs[AUDIO_MAX_CHANNELS]; // one quantum of each
    float *outputs[AUDIO_MAX_CHANNELS];
    float followed[AUDIO_QUANTUM_FRAMES];
    ControlOutput *control_outputs;
    uint32_t control_output_count;
    uint32_t control_output_capacity;
    double *control_values; // the first number of each, or NAN; for display
    // For a reload: which controls an input from outside last set, itself or through a whenever.
    bool *control_is_from_outside;
    bool taking_outside_value;
    bool controls_trigger_nothing;
    Atom *atoms_in;
    CollaAtom *atoms_out;
    bool controller_is_used[128];
};

// [load] colla_open, with the extras.
Colla *engine_open(const char *score_path, const CollaOptions *options, const EngineExtras *extras);

// [audio] Runs all that is due at the present sample. Every input comes after this.
void engine_settle(Colla *colla);

// [audio] Sends the hindsight that is still held back, at the end of a run.
void engine_flush_hindsight(Colla *colla);

// [audio] Stamps a record with the clock, fills in its missing texts, and hands it to the host.
void engine_emit(Colla *colla, CollaRecord record);

// [load] The callbacks through which the language and the graph reach the rest.
InterpreterHost engine_performance_host(Colla *colla);
AudioHost engine_audio_host(Colla *colla);

// [load] The folder of the Faust and video modules, found from where this code was loaded.
const char *engine_module_folder(Arena *arena);

#endif
