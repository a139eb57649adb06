// An engine runs a loaded score: it joins the listener, the interpreter and the audio graph on one
// clock of samples. [load] functions allocate and read files. [audio] functions never allocate,
// lock or do I/O, and are for the one thread that runs the engine at the time.
#ifndef COLLA_RUNTIME_ENGINE_ENGINE_H
#define COLLA_RUNTIME_ENGINE_ENGINE_H

#include "audio/governor.h"
#include "runtime/engine/block.h"
#include "runtime/engine/input.h"
#include "runtime/engine/loaded_score.h"

enum { ENGINE_MIN_RATE_HZ = 8000, ENGINE_MAX_RATE_HZ = 384000 };

typedef struct Engine Engine;

// Those up to `node_kind_count` are as in CollaOptions.
typedef struct EngineOptions {
    double rate_hz;
    uint64_t seed;
    CollaFollow follow;
    uint32_t input_channel;
    double tune_hz;
    bool restarts;
    bool hindsight;
    bool allow_system;
    const CollaNodeKind *node_kinds;
    uint32_t node_kind_count;
    AudioAssets
        *assets;  // shares sounds, compiled Faust and plug-ins with other engines; may be NULL
    bool offline; // page faults do no harm, so memory need not be touched ahead
    bool without_onsets;
    bool without_pitch;
    bool without_resuming; // the sound starts afresh at a seek or a reload, and ignores a leap
    bool switchable;       // the graph takes INPUT_QUALITY
} EngineOptions;

// [load] Returns NULL after reporting errors, a lack of memory among them. The engine keeps the
// score alive, and waits for a command such as "start". With the score and the options of another
// engine, it parses and compiles nothing.
Engine *engine_new(LoadedScore *score, const EngineOptions *options, Diagnostics *diagnostics);
// [load] Accepts NULL.
void engine_free(Engine *engine);

// [any] What never changes.
LoadedScore *engine_score(const Engine *engine);
const EngineOptions *engine_options(const Engine *engine);
uint32_t engine_input_count(const Engine *engine);
uint32_t engine_output_count(const Engine *engine);

// It must not call the engine.
typedef void RecordHandler(void *context, const CollaRecord *record);

// [audio] Says where the records go. Until then, and with NULL, they go nowhere.
void engine_connect(Engine *engine, RecordHandler *handler, void *context);

// [audio] Moves time on, as colla_process does.
void engine_process(Engine *engine, const Block *block);

// [audio] Takes an input at the present sample. False for an unknown command, and for the kinds
// that are not for one engine alone: INPUT_RELOAD, INPUT_SEEK and INPUT_CHECK.
bool engine_apply(Engine *engine, const Input *input);

// [audio] Runs all that is due at the present sample, as every input does first.
void engine_settle(Engine *engine);

// [audio] Sends the hindsight that is still held back, at the end of a run.
void engine_flush_hindsight(Engine *engine);

// ---- Heirs. No fast-forward need run on the audio thread: an heir makes it on another, and then
// takes over. For a reload that is a new engine. For a seek it is the engine's spare, and the two
// change places, so that nothing is allocated.

// [load] Gives it a spare, which is freed with it. False after reporting an error.
bool engine_add_spare(Engine *engine, Diagnostics *diagnostics);
// [audio] Or NULL.
Engine *engine_spare(const Engine *engine);

// [audio] From now on a seek only freezes its score, and the sound plays on. Its heirs do the same.
void engine_defer_seeks(Engine *engine);
bool engine_is_seeking(const Engine *engine);
// [audio] Whether the input needs no score, and so need not wait for the end of a seek.
bool engine_takes_while_seeking(const Engine *engine, const Input *input);

// [any] While the audio thread runs the engine, which is seeking: brings its spare to the new
// place. The spare's records go to the handler.
void engine_prepare_seek(const Engine *engine, RecordHandler *handler, void *context);

// [any] For an engine that is not heard yet: runs the command of an INPUT_RELOAD on its atoms
// from `first_atom` on, or alone if it has none.
void engine_fast_forward(Engine *engine, const Input *reload, uint32_t first_atom);

// [audio] `heir`, prepared in one of those two ways, takes the connection of `before`, and inherits
// what came from the desk and from the player, which no fast-forward can reproduce.
void engine_hand_over(Engine *before, Engine *heir);

// [audio] How it stands.
int64_t engine_clock(const Engine *engine);
CollaStatus engine_status(const Engine *engine);
InterpreterStatus engine_transport(const Engine *engine);
// Empty if the score has no bars, or is not running.
BarName engine_name_position(const Engine *engine, BarPrecision precision);
bool engine_has_actions_pending(const Engine *engine);
// The first number of each of the wiring's controls, or NAN.
const double *engine_control_values(const Engine *engine);
// The numbers that the desk has set, for INPUT_LEVEL: a name and a value for each. Returns how many
// atoms it has filled.
uint32_t engine_levels(const Engine *engine, CollaAtom *atoms, uint32_t room);
const HeavyInstant *engine_heavy_instants(const Engine *engine, uint32_t *count);

// [any] For the graph's own tools: inspection, measuring and cameras.
AudioGraph *engine_graph(const Engine *engine);

// The governor of its graph, or NULL. Set it before the engine is heard.
void engine_set_governor(Engine *engine, Governor *governor);
Governor *engine_governor(const Engine *engine);

#endif
