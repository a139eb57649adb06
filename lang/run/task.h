// A task is one running compound action. Tasks form a tree, in which a parent outlives its
// children; so a task can own the variables and the clock that its descendants use.
// Thread: the one that drives the performance.
#ifndef COLLA_LANG_RUN_TASK_H
#define COLLA_LANG_RUN_TASK_H

#include "base/tempo.h"
#include "lang/syntax/tree.h"
#include "lang/time/timeline.h"

typedef struct Curve Curve;
typedef struct Frame Frame;

// A task's place in a circular list, whose head has no task.
typedef struct Member {
    struct Member *next;
    struct Member *previous;
    Task *task;
} Member;

static inline void members_init(Member *head)
{
    *head = (Member){head, head, NULL};
}

static inline void member_join(Member *head, Member *member, Task *task)
{
    *member = (Member){head, head->previous, task};
    head->previous->next = member;
    head->previous = member;
}

static inline void member_leave(Member *member)
{
    if (member->next) {
        member->next->previous = member->previous;
        member->previous->next = member->next;
        member->next = NULL;
    }
}

// A Duration, evaluated: in beats, seconds, or a count.
typedef struct Span {
    double amount;
    Unit unit;
} Span;

// Someone to follow: the musician, or a tempo variable. Its beats run on through jumps in the
// score.
typedef struct Leader {
    Clock loose;       // takes the tempo, and never the position
    Clock progressive; // the position, forecast from the latest mark
    Clock post;        // the same, but it waits just before the next mark
    Clock ante;        // the same, but it waits just after
    Member steered;    // tasks with a @target
    double mark_beat;
    Time mark_s;
    bool has_mark;
    // Of a tempo variable.
    TempoEstimate estimate;
    double step_beats;
    bool is_local;
} Leader;

// What children inherit.
typedef struct Timing {
    Leader *leader;
    Clock *clock; // NULL if tight
    double latency_s;
    uint8_t sync;     // a Sync; inherited stands for a tempo of its own
    uint8_t forecast; // a Forecast
    bool ante;
    bool local;
} Timing;

typedef struct OwnClock {
    Clock clock;
    Member steering;
    Span window;
    Member *watchers; // of the variables in @tempo
} OwnClock;

typedef enum TaskKind {
    TASK_SEQUENCE,
    TASK_LOOP,
    TASK_WHENEVER,
    TASK_CURVE,
    TASK_MATCH, // a pattern, matched in part
    TASK_HOLDER // does nothing but have children, or keep variables alive
} TaskKind;

struct Task {
    Waiter waiter;
    Time position; // on its clock: where its latest delay ended
    Timing timing;
    double ideal_beat; // the same place in the leader's beats, as written; NAN if unknown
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

    Task *parent;
    Task *family; // its ancestor that is a top-level action
    Task *next_listed;
    Member children;
    Member sibling;
    Member labelled;
    Member instance;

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
            Member *watchers;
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

#endif
