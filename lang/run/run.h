// The state of a performance, and the functions that run its tasks.
// Thread: the one that drives the performance.
#ifndef COLLA_LANG_RUN_RUN_H
#define COLLA_LANG_RUN_RUN_H

#include "base/random.h"
#include "lang/limits.h"
#include "lang/run/task.h"
#include "lang/syntax/commands.h"
#include "lang/values/heap.h"

typedef struct DataFile DataFile;
typedef struct Held Held;
typedef struct Regex Regex;
typedef struct Strand Strand;

typedef struct Past {
    Value value;
    double time_s;
    double beat;
} Past;

// What few variables need.
typedef struct Extras {
    Member watchers;
    Member tempo_watchers;
    Leader *leader;
    Past *history; // a ring
    uint32_t history_length;
    uint64_t assignment_count;
} Extras;

typedef struct Variable {
    Value value;
    Extras *extras;
} Variable;

struct Frame {
    const Scope *scope;
    Frame *parent; // in the text
    Task *owner;   // NULL for a function's
    Variable variables[];
};

// Where an expression is evaluated.
typedef struct Env {
    Task *task;
    Frame *frame;
} Env;

static inline Env task_env(Task *task)
{
    return (Env){task, task->frame};
}

typedef struct Signal {
    Ramp ramp; // its time is logical time
    const Strand *driver;
    bool is_set;
} Signal;

typedef struct Channel {
    Value targets; // a tab of host, port and address for each
    Value path;    // of an output file
    bool off;
    bool persistent;
    const Action *receiver;
    uint16_t port;
    Value address;
    Value holder; // the task that sees the receiver's variables, if any is local
} Channel;

// A stretch in which logical time has not moved.
typedef struct Moment {
    Time start_s;
    uint64_t task_serials; // when it began
    int64_t work;
} Moment;

typedef struct WarningCount {
    Place place;
    const char *format;
    uint64_t count;
} WarningCount;

// A command that moves the performance.
typedef struct Move {
    Command command;
    uint32_t event;
    double beat; // NAN if a label was given
    bool from_score;
    Place place;
} Move;

enum { MAX_PENDING_MOVES = 64, WARNING_COUNT_SLOTS = 1024 };

typedef struct Transport {
    bool has_started;
    bool running;
    bool playing;
    bool deaf;   // suivi 0
    bool frozen; // logical time stands still until the musician begins
    bool parked; // a command chose the next event
    bool actions_off;
    bool silent; // in a fast-forward
    bool scrubbing;
    bool arrived;
    uint32_t last_event;
    uint32_t next_event;
    uint32_t goal_event; // of a fast-forward, or of playto
    double goal_beat;
    double unrolled_beats; // the musician's beats less the score's
    Time start_s;
    Time offset_s;       // logical time less the engine's
    Time started_at_s;   // on the engine's clock
    Time event_position; // of the latest onset, on the loose clock
    Waiter player;
    Move moves[MAX_PENDING_MOVES];
    uint32_t move_count;
} Transport;

struct Interpreter {
    const Score *score;
    InterpreterHost host;
    Arena arena;
    Heap heap;
    Timeline timeline;
    Transport transport;
    Leader musician;
    Random random;
    uint64_t seed;
    uint64_t instant;

    Task root;
    Task *free_tasks;
    size_t task_bytes;
    uint64_t task_serials;
    Member *labelled;  // a list for each label
    Member *instances; // a list for each routine

    int64_t most_steps;
    Moment moment;
    uint32_t depth;
    uint32_t sequence_depth;
    uint32_t repeat_depth; // loops and calls under way that a fault must end as a whole
    uint32_t fault_count;  // since the latest wake
    uint32_t waking_idle_waits;
    uint32_t *calls_under_way;
    Value *stack; // of arguments
    uint32_t stack_count;

    Variable *globals;
    bool *set_from_outside;
    Variable nowhere;
    Signal *signals;
    Value *control_holders;
    double *patch_fades_s; // negative unless the patch is applied
    Channel *channels;
    bool *muted_tracks;
    uint32_t muted_count;
    Atom *atoms;
    Regex *regex;
    Value regexes;
    Value saved_files;
    Files *loading_files; // NULL once the performance is made
    DataFile *data_files;
    uint32_t data_file_count;
    const char *working_folder;
    const char *home_folder;
    const char *score_folder;
    Held *held;
    WarningCount warning_counts[WARNING_COUNT_SLOTS];
};

// ---- fault.c ----

// Repeats of one warning are shown at 10, 100, 1000... times.
void run_warn(Interpreter *interp, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// Guards C recursion. After true, the caller takes `weight` off run->depth again.
static inline bool run_enter(Interpreter *interp, uint32_t weight)
{
    if (interp->depth + weight > MAX_RUN_DEPTH) {
        heap_fail(&interp->heap, FAULT_DEPTH);
    }
    interp->depth += interp->heap.fault ? 0 : weight;
    return !interp->heap.fault;
}

static inline bool run_step(Interpreter *interp)
{
    return heap_spend(&interp->heap, WORK_PER_STEP);
}

// Bracket each piece of work that starts from outside or from a wait.
void work_begin(Interpreter *interp);
void work_finish(Interpreter *interp, Place place);
int64_t work_spent(const Interpreter *interp);

// After a fault: blames the action at `place` and returns true, unless one further out is to blame.
bool run_recover(Interpreter *interp, Place place);

// ---- task.c ----

// The task is pinned, and has its parent's timing, position and frame. NULL if there is no room.
Task *task_new(Interpreter *interp, Task *parent, TaskKind kind, const Action *action);
void task_label(Interpreter *interp, Task *task, const Name *label);
// Gives the task the local variables of `scope`, the first of them with values.
void task_open_scope(Interpreter *interp, Task *task, const Scope *scope, const Value *values,
                     uint32_t count);
void task_end(Interpreter *interp, Task *task);
void task_unpin(Interpreter *interp, Task *task);
void task_abort(Interpreter *interp, Task *top, Reach reach, bool with_handlers);
void task_abort_all(Interpreter *interp, bool with_handlers);
void task_wake(Interpreter *interp, Waiter *waiter);
// Forgets finished calls far up a recursion.
void task_shorten_ancestry(Interpreter *interp, Task *task);

// Visits the tasks that are in a list now, whatever the visits do to it.
typedef void Visit(Interpreter *interp, Task *task, const void *context);
void members_visit(Interpreter *interp, Member *head, Visit *visit, const void *context);

// ---- timing.c ----

Span eval_span(Interpreter *interp, Env env, Duration duration);
// The clock to wait on for a position, which it brings forward by any latency.
Clock *timing_clock(Interpreter *interp, const Timing *timing, Time *position);
const Clock *timing_reading(const Timing *timing);
Time timing_position(const Interpreter *interp, const Timing *timing);
double timing_rate(const Interpreter *interp, const Timing *timing);
// Brings a task that was idle to the present.
void task_catch_up(Interpreter *interp, Task *task);
// Returns false if there is nothing to wait for.
bool task_wait(Interpreter *interp, Task *task, Span span, const Action *action);
// Sets the strategy, the clock and the `during`. Returns false if the task must first wait.
bool task_apply(Interpreter *interp, Task *task, Strategy strategy, const Attributes *attributes);
// Tests the end clauses, and counts one more for a `during [n #]`.
bool task_may_go_on(Interpreter *interp, Task *task);
void task_follow_tempo(Interpreter *interp, Task *task, const void *unused);
void task_drop_clock(Interpreter *interp, Task *task);

// ---- leader.c ----

void leader_reset(Interpreter *interp, Leader *leader, double bpm, double next_beat);
void leader_mark(Interpreter *interp, Leader *leader, double beat, Time onset_s, double bpm,
                 double next_beat);
void leader_set_tempo(Interpreter *interp, Leader *leader, double bpm);
void leader_steer(Interpreter *interp, Task *task);
// Makes the variable a tempo variable if it is not one yet. NULL if there is no room.
Leader *leader_of(Interpreter *interp, Variable *variable, const Declaration *declaration);
void leader_tap(Interpreter *interp, Leader *leader);
void leader_declare(Interpreter *interp, Env env, const Action *action);
Value leader_read(const Interpreter *interp, const Leader *leader, TempoField field);
void leader_write(Interpreter *interp, Leader *leader, TempoField field, Value value, Place place);

// ---- sequence.c, loop.c, whenever.c, pattern.c and curve.c ----

void sequence_continue(Interpreter *interp, Task *task);
// Each returns the handle of what it launched, once that has run up to its first wait.
Value launch_action(Interpreter *interp, Env env, const Action *action);
Value launch_body(Interpreter *interp, Task *parent, const Block *body, const Value *values,
                  uint32_t count);
void launch_handler(Interpreter *interp, Task *aborted);
// Applies the attributes, runs the task up to its first wait, and unpins it.
Value task_start(Interpreter *interp, Task *task, Strategy strategy, const Attributes *attributes);
void perform_atomic(Interpreter *interp, Env env, const Action *action);
bool passes_guard(Interpreter *interp, Env env, const Action *action);
const Block *choose_branch(Interpreter *interp, Env env, const Action *action);

void loop_continue(Interpreter *interp, Task *task);
// The turns that a loop has taken in one instant.
typedef struct Turns {
    uint32_t count;
    uint64_t digest; // of what its end clause read some turns ago
} Turns;
// Raises a fault if the loop is plainly getting nowhere.
void loop_count_turn(Interpreter *interp, Env env, const Action *loop, Turns *turns);
void forall_run(Interpreter *interp, Task *task);
// Launches the next body of a loop or a whenever.
void launch_repeat(Interpreter *interp, Task *task, const Value *values, uint32_t count);

// Watches `variables`, and returns the members to pass to watchers_free.
Member *watchers_new(Interpreter *interp, Task *task, ExprList variables, bool for_tempo);
void watchers_free(Interpreter *interp, Member *watchers, uint32_t count);
void whenever_start(Interpreter *interp, Task *task);
void whenever_wake(Interpreter *interp, Task *task, const void *declaration);
void whenever_launch(Interpreter *interp, Task *task, const Value *values, uint32_t count);

void pattern_offer(Interpreter *interp, Task *whenever, const Declaration *variable);
void pattern_expire(Interpreter *interp, Task *match);
void pattern_drop_matches(Interpreter *interp, Task *whenever);

void curve_start(Interpreter *interp, Task *task);
void curve_continue(Interpreter *interp, Task *task);
void curve_stop(Interpreter *interp, Task *task);
// When the strand's segment is expected to end.
Time strand_end_s(const Strand *strand);

#endif
