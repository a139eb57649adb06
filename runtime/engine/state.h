// The inside of an engine, for this folder alone. Threads are as in engine.h.
#ifndef COLLA_RUNTIME_ENGINE_STATE_H
#define COLLA_RUNTIME_ENGINE_STATE_H

#include "listener/listener.h"
#include "runtime/engine/engine.h"

enum { MIDI_CONTROLLER_COUNT = 128, PORT_WORD_COUNT = 65536 / 64 };

// A control output on its way from the graph to the language.
typedef struct ControlOutput {
    uint32_t control;
    uint32_t count;
    double values[MAX_CONTROL_VALUES];
} ControlOutput;

struct Engine {
    Arena arena;
    EngineOptions options;
    LoadedScore *score;
    Interpreter *interpreter;
    AudioGraph *graph;
    Governor *governor;
    Listener *listener;      // NULL with COLLA_FOLLOW_NOTHING, in a spare, and while it fades out
    Listener *idle_listener; // that it had before
    int64_t listener_lead;   // the listener's clock less the engine's, since it may be inherited
    Engine *spare;
    bool defers_seeks;
    double asked_tune_hz; // while it had no listener; or 0

    RecordHandler *handler;
    void *handler_context;
    uint64_t asked_ports[PORT_WORD_COUNT]; // a bit for each port that an oscrecv has asked for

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
    bool mute_is_new; // it was set in a spare's fast-forward, or in an engine that was seeking
    float gain;       // follows `muted` without a click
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
    bool passes_silently; // in a fast-forward `without_resuming`
    Atom *atoms_in;
    CollaAtom *atoms_out;
    bool controller_is_used[MIDI_CONTROLLER_COUNT];
};

// [audio] Stamps a record with the clock, fills in its missing texts, and hands it to the handler.
void engine_emit(Engine *engine, CollaRecord record);
// [audio] A request with its name, for engine_emit.
CollaRecord request_record(CollaRequest request, const CollaAtom *atoms, uint32_t atom_count);

// [audio] As engine_settle, but leaves the language alone unless something happens at this sample,
// so that the calls it gets do not depend on the host's block size.
void engine_run_what_is_due(Engine *engine);

// [audio] If seeks are deferred, asks the host to end its MIDI notes.
void engine_end_notes(Engine *engine);

// [audio] An INPUT_COMMAND.
bool engine_command(Engine *engine, const char *name, const CollaAtom *atoms, uint32_t atom_count);

// [load] The callbacks through which the language and the graph reach the rest.
InterpreterHost engine_interpreter_host(Engine *engine);
AudioHost engine_audio_host(Engine *engine);

#endif
