// The score language: runs the actions of a score in logical time.
// Each function names its thread. Those of the audio thread never allocate, lock or do I/O.
// Times are seconds on the engine's clock, whatever a fast-forward has done to $NOW.
#ifndef COLLA_LANG_LANG_H
#define COLLA_LANG_LANG_H

#include "base/exchange/atom.h"
#include "lang/score.h"

// ---- What a running score asks of its host. ----

typedef struct OscTarget {
    const char *host;
    uint16_t port;
    const char *address;
} OscTarget;

typedef struct Message {
    const char *receiver;
    const Atom *atoms;
    uint32_t atom_count;
    const OscTarget *osc; // NULL unless the receiver is an oscsend; sent once for each target
    Place place;
} Message;

typedef enum EffectKind {
    EFFECT_OSC_LISTEN,  // oscrecv on `port`
    EFFECT_FILE_CREATE, // make the file `path` empty
    EFFECT_FILE_APPEND, // add `text` to it
    EFFECT_FILE_CLOSE,
    EFFECT_SYSTEM // run the shell command `text`
} EffectKind;

// Work that the audio thread may not do. The host decides whether it is allowed.
typedef struct Effect {
    EffectKind kind;
    uint16_t port;
    const char *path;
    const char *text;
    Place place;
} Effect;

// What the audio graph must know of the score's time.
typedef enum TimeChange {
    TIME_SKIPS,  // a fast-forward has passed so many seconds in all; ramps count their time with it
    TIME_WAITS,  // it is over, and time stands still until the musician enters
    TIME_RUNS,   // it is over, or the musician has entered
    TIME_LEAPS,  // the musician has left out so many seconds
    TIME_IS_LATE // the patches and controls that follow were due so long ago, in what was left out
} TimeChange;

// Called on the thread that drives the Interpreter; all must be set. Pointers last for the call.
// During a silent fast-forward there are no events, misses, messages or effects but for
// EFFECT_OSC_LISTEN. Patches and controls come with `silent` set while a new start restores them.
typedef struct InterpreterHost {
    void *context;
    // An event is reached, whether heard, played or commanded; its actions follow.
    void (*event)(void *context, const HeardEvent *event);
    void (*missed)(void *context, uint32_t event);
    void (*message)(void *context, const Message *message);
    void (*warning)(void *context, Place place, const char *text);
    void (*effect)(void *context, const Effect *effect);

    // The listener is to wait for `next_event`, or to rest if that is NO_EVENT. Called whenever a
    // command (start, stop, play, suivi, nextevent, goto...) changes what it should be doing.
    void (*listen)(void *context, uint32_t next_event, double bpm);
    // A command that is not the language's own, such as `tune`. Returns false if it is unknown.
    bool (*command)(void *context, const char *name, const Atom *atoms, uint32_t atom_count);

    void (*patch)(void *context, uint32_t patch, double fade_s, bool silent);
    void (*unpatch)(void *context, uint32_t patch, double fade_s, bool silent);
    // Every assignment of a number, a boolean or a tab of numbers to a wired variable.
    void (*control)(void *context, uint32_t control, const double *values, uint32_t count,
                    bool silent);
    // Every assignment to a `$$` variable, every new curve segment, and every change of its speed.
    void (*signal)(void *context, uint32_t signal, const Ramp *ramp);
    // A stop or a new start: every patch is undone, and controls and signals are unset.
    void (*reset)(void *context);
    void (*time)(void *context, TimeChange change, double seconds);
    // "place": which pass a command from outside has taken. "repeat": the player has left one out.
    void (*notice)(void *context, const char *name, const char *text);
} InterpreterHost;

// ---- A score being performed. ----

typedef struct Interpreter Interpreter;

typedef struct InterpreterOptions {
    uint64_t seed;
    size_t pool_bytes;   // for run-time values; 0 for the default
    uint32_t most_steps; // that a sequence may take between two waits; 0 for the default
    bool offline;        // page faults do no harm, so the memory need not be touched ahead
} InterpreterOptions;

// Loading thread. Reserves all memory and reads the data files that the score names. Calls no host
// function: what @eval_when_load sends is delivered at the first call on the audio thread.
Interpreter *interpreter_new(const Score *score, const InterpreterOptions *options,
                             const InterpreterHost *host, Files *files, Diagnostics *diagnostics);
void interpreter_free(Interpreter *interpreter);

// The rest are for the audio thread. Time only moves in interpreter_advance; every other call is
// a logical instant at the time reached, and has run all its zero-delay actions when it returns.

// When the next action is due; INFINITY if none is.
double interpreter_next_due_s(const Interpreter *interpreter);

// Runs, each at its own logical time, the instants due up to now_s + slack_s, and moves to now_s.
// The outcome does not depend on how often it is called between instants.
void interpreter_advance(Interpreter *interpreter, double now_s, double slack_s);

// Nothing happens until a command such as `start`, `play` or `startfromlabel`. Returns false, and
// warns, if neither the language nor the host knows the command.
bool interpreter_command(Interpreter *interpreter, const char *name, const Atom *atoms,
                         uint32_t atom_count);

void interpreter_hear(Interpreter *interpreter, const HeardEvent *heard);

// A control output of the audio graph assigns its variable.
void interpreter_set_control(Interpreter *interpreter, uint32_t control, const double *values,
                             uint32_t count);

void interpreter_receive_osc(Interpreter *interpreter, uint16_t port, const char *address,
                             const Atom *atoms, uint32_t atom_count);

// Updates $ENERGY and $CONFIDENCE, and wakes nothing.
void interpreter_set_listening(Interpreter *interpreter, double energy, double confidence);

// False unless the variable holds a number or a boolean.
bool interpreter_read_global(const Interpreter *interpreter, const char *name_with_dollar,
                             Atom *number);
// The next global that an input has set last, or NULL. The cursor starts at 0.
const char *interpreter_next_set_from_outside(const Interpreter *interpreter, uint32_t *cursor);
// Sets one as an input would, but wakes nothing. Ignores a name that the score lacks.
void interpreter_restore_global(Interpreter *interpreter, const char *name_with_dollar,
                                Atom number);

// An action that took more steps at once than a short cycle has time for.
typedef struct HeavyInstant {
    Place place;
    int64_t steps; // of its heaviest instant
    double time_s; // of that one
} HeavyInstant;

enum { HEAVY_INSTANT_STEPS = 20000 };

// The first few, each place once. Starts and fast-forwards do not count.
const HeavyInstant *interpreter_heavy_instants(const Interpreter *interpreter, uint32_t *count);

typedef struct InterpreterStatus {
    bool running;
    bool playing;         // events come from `play`, not from a musician
    bool deaf;            // listening is switched off
    bool passage_is_over; // it has stopped at the end that the command `passage` set
    double latency_s;     // as the command of that name has set it
    uint32_t last_event;  // NO_EVENT before the first
    uint32_t next_event;  // NO_EVENT after the last
    double beat;
    double place_beat; // the same, but within the last event, or at one that a command chose
    double bpm;
    double score_end_s; // when the last event is expected to end, once it is reached; else INFINITY
} InterpreterStatus;

InterpreterStatus interpreter_status(const Interpreter *interpreter);

// For a reload: `heir` finds the places of the passage in its own score.
void interpreter_inherit_passage(Interpreter *heir, const Interpreter *before);

// ---- Seeking on another thread. ----

// From now on a command, or a restart of the player, that starts the score afresh only freezes
// the interpreter: it then ignores every call, until it serves as an heir itself.
void interpreter_defer_seeks(Interpreter *interpreter);

typedef enum InterpreterSeek {
    INTERPRETER_RUNS,
    INTERPRETER_SEEKS,
    INTERPRETER_RESTARTS // the listener knows the new place already
} InterpreterSeek;

InterpreterSeek interpreter_seek(const Interpreter *interpreter);

// Any thread. `heir`, which has the same score, comes to the state that `frozen` would have reached
// at once, and calls its own host on the way. Its engine's clock stands at `now_s`.
void interpreter_prepare_seek(Interpreter *heir, const Interpreter *frozen, double now_s);

// The heir goes on. The clock of the frozen one's engine has come to `frozen_now_s`.
void interpreter_finish_seek(Interpreter *heir, const Interpreter *frozen, double frozen_now_s);

#endif
