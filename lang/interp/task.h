// A task is one running compound action. Tasks form a tree, in which a parent outlives its
// children; so a task can own the variables and the clock that its descendants use.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_TASK_H
#define COLLA_LANG_INTERP_TASK_H

#include "lang/interp/list_link.h"
#include "lang/lang.h"
#include "lang/syntax/tree.h"
#include "lang/time/timeline.h"
#include "lang/values/heap.h"

typedef struct Curve Curve;
typedef struct Frame Frame;
typedef struct Strand Strand;
typedef struct TempoSource TempoSource;

// A Duration, evaluated: in beats, seconds, or a count.
typedef struct Span {
    double amount;
    DurationUnit unit;
} Span;

// What children inherit.
typedef struct TaskTiming {
    TempoSource *tempo_source;
    Clock *clock; // NULL if tight
    double latency_s;
    uint8_t sync;     // a Sync; inherited stands for a tempo of its own
    uint8_t forecast; // a Forecast
    bool ante;
    bool local;
} TaskTiming;

typedef struct OwnClock {
    Clock clock;
    ListLink steering;
    Span window;
    ListLink *watchers; // of the variables in @tempo
} OwnClock;

typedef enum TaskKind {
    TASK_SEQUENCE,
    TASK_LOOP,
    TASK_WHENEVER,
    TASK_CURVE,
    TASK_MATCH, // a pattern, matched in part
    TASK_HOLDER // does nothing but have children, or keep variables alive
} TaskKind;

enum { CACHE_LINE_BYTES = 64 };

// It fills whole cache lines, since a run of many tasks is as slow as the lines that it fetches.
struct Task {
    _Alignas(CACHE_LINE_BYTES) Waiter waiter;
    Time position; // on its clock: where its latest delay ended
    TaskTiming timing;
    double ideal_beat; // the same place in the tempo source's beats, as written; NAN if unknown
    double first_position;
    double credit_s; // taken off its next delays

    uint8_t kind; // a TaskKind
    bool ended;   // has nothing more of its own to do
    bool aborted;
    bool is_handler;
    bool owns_frame;
    bool missed;        // the implicit group of a missed event
    bool waited;        // the delay of `next_action` is over
    bool waits_seconds; // so its position is stale when it wakes
    bool awaits_children;
    bool reacting;
    uint32_t generation; // 0 while it is free
    uint32_t pins;       // C frames that use it
    uint32_t depth;
    uint32_t idle_waits;
    uint32_t family_size;
    float late_s; // of a sequence that was launched in what a leap passed over

    Task *parent;
    Task *family; // its ancestor that is a top-level action
    Task *next_listed;
    ListLink children;
    ListLink sibling;
    ListLink labelled;
    ListLink instance;

    const Action *action;
    const Attributes *attributes;
    const Routine *routine;
    Frame *frame;
    OwnClock *own_clock;
    Waiter *bound; // the end of its `during`
    double count_left;
    Value latest;  // the handle of the latest body, or of the action before a continuation
    Value removed; // labels that `kill a of g` took out
    union {
        const Action *next_action;
        Curve *curve;
        struct {
            ListLink *watchers;
            uint64_t launch_instant;
            double launch_s;
            double launch_position;
        } whenever;
        struct {
            uint32_t element;
            bool holding;
        } match;
    };
};

static inline uint64_t task_serial(const Task *task)
{
    return task->waiter.node.serial;
}

static inline Value task_handle(Task *task)
{
    return (Value){.kind = VALUE_HANDLE, .generation = task->generation, .task = task};
}

// NULL unless `value` is the handle of a task that is active.
static inline Task *task_of(Value value)
{
    Task *const task = value.kind == VALUE_HANDLE ? value.task : NULL;
    return task && task->generation == value.generation &&
                   (!task->ended || task->children.next->task)
               ? task
               : NULL;
}

// Where an expression is evaluated.
typedef struct Env {
    Task *task;
    Frame *frame;
} Env;

static inline Env task_env(Task *task)
{
    return (Env){task, task->frame};
}

typedef struct TaskPool {
    Task *free;
    size_t bytes;
    uint64_t serials;
    ListLink *labelled;  // a list for each label
    ListLink *instances; // a list for each routine
} TaskPool;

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
typedef void TaskVisitor(Interpreter *interp, Task *task, const void *context);
void links_visit(Interpreter *interp, ListLink *head, TaskVisitor *visit, const void *context);

#endif
