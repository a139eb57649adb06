// A parsed score, with its names resolved. Thread: any; it is constant after load.
#ifndef COLLA_LANG_SYNTAX_TREE_H
#define COLLA_LANG_SYNTAX_TREE_H

#include "base/arena.h"
#include "lang/score.h"
#include "lang/syntax/bars.h"
#include "lang/syntax/builtin.h"
#include "lang/values/value.h"

typedef struct Action Action;
typedef struct Block Block;
typedef struct Declaration Declaration;
typedef struct Expr Expr;
typedef struct Macro Macro;
typedef struct Pattern Pattern;
typedef struct Scope Scope;

// ---- Names and variables ----

// Each spelling exists once, and knows all that it stands for. Its numbers count from 1, and 0
// means that the name is not such a thing.
typedef struct Name {
    Text *text;
    const char *spelling;
    uint32_t hash;
    uint32_t label;   // of actions
    uint32_t channel; // an OSC channel, an output file or a @message_def
    uint32_t event;   // the first that has this label
    uint32_t track;
    uint32_t node;
    uint32_t look_alikes; // how many nodes are shown by this name
    uint32_t faust;
    bool is_method;
    bool is_aborted;
    bool labels_patch;
    bool is_string; // the score has it between quotes, so it may name a data file
    Declaration *global;
    Routine *function;
    Routine *process;
    Routine *object;
    const Macro *macro;
    const Pattern *pattern;
    const struct Name *latest_unique; // made by @UID
} Name;

typedef struct NameTable {
    Name **slots;
    uint32_t capacity;
    uint32_t count;
} NameTable;

Name *name_intern(NameTable *table, Arena *arena, const char *bytes, size_t length_bytes);
// NULL if the score never spells it.
Name *name_find(const NameTable *table, const char *bytes, size_t length_bytes);

static inline Value name_value(const Name *name, ValueKind kind)
{
    return (Value){.kind = kind, .text = name->text};
}

// The first globals, in this order.
typedef enum SystemVariable {
    SYSTEM_NOW,
    SYSTEM_RNOW,
    SYSTEM_RCNOW,
    SYSTEM_LOCAL_TEMPO,
    SYSTEM_MYSELF,
    SYSTEM_THISOBJ,
    SYSTEM_COMPUTED_COUNT, // those above are worked out when read, and wake nothing
    SYSTEM_RT_TEMPO = SYSTEM_COMPUTED_COUNT,
    SYSTEM_SCORE_TEMPO,
    SYSTEM_BEAT_POS,
    SYSTEM_DURATION,
    SYSTEM_LAST_EVENT_LABEL,
    SYSTEM_PITCH,
    SYSTEM_FIRST_DETECTED_EVENT,
    SYSTEM_JUMP_UPDATED,
    SYSTEM_ENERGY,
    SYSTEM_CONFIDENCE,
    SYSTEM_APPROX_RATIO,
    SYSTEM_COUNT
} SystemVariable;

struct Declaration {
    const Name *name;   // with its dollars
    const Scope *scope; // NULL for a global
    uint32_t index;     // among the globals, or in the scope
    uint32_t control;   // from 1 if a patch uses it; else 0
    uint32_t signal;    // from 1 for a `$$` variable; else 0
    uint32_t history;   // how many values to keep; 0 if the score never asks
    bool assigned;
    bool bare; // an old-style parameter, which is written without its dollar
    bool persistent;
    Place place;
};

struct Scope {
    Scope *parent;
    Declaration **locals;
    uint32_t count;
    uint32_t level; // of nesting
};

// ---- Expressions ----

typedef enum DurationUnit { UNIT_BEATS, UNIT_SECONDS, UNIT_MILLISECONDS, UNIT_COUNT } DurationUnit;

typedef struct Duration {
    const Expr *amount; // NULL if none is written
    DurationUnit unit;
} Duration;

typedef enum TempoField { FIELD_TEMPO, FIELD_POSITION, FIELD_FREQUENCY, FIELD_RNOW } TempoField;

// What is asked of a past assignment.
typedef enum Recall { RECALL_VALUE, RECALL_SECONDS, RECALL_BEATS } Recall;

// The comments list the operands.
typedef enum ExprKind {
    EXPR_CONSTANT,
    EXPR_VARIABLE,
    EXPR_NEGATE,
    EXPR_NOT,
    EXPR_BINARY,
    EXPR_CHOICE,        // condition, if true, if false
    EXPR_TAB,           // items
    EXPR_MAP,           // key, value...
    EXPR_NIM,           // x, y, then for each segment: start y or NULL, length, y, type or NULL
    EXPR_RANGE,         // from, to, step or NULL
    EXPR_COMPREHENSION, // item, source, filter or NULL
    EXPR_INDEX,         // tab, index
    EXPR_CALL,          // callee, arguments
    EXPR_METHOD,        // the function to use on what is not an object, receiver, arguments
    EXPR_FIELD,         // handle
    EXPR_TEMPO_FIELD,   // variable
    EXPR_HISTORY,       // variable, date
    EXPR_LAMBDA,        // captured variables
    EXPR_BLOCK,
    EXPR_LAUNCH
} ExprKind;

struct Expr {
    ExprKind kind;
    uint32_t count;
    Expr **operands;
    const Name *parameter; // of a named argument, with its dollar
    Place place;
    union {
        Value constant;
        Declaration *variable;
        Operator operation;
        const Name *name; // of a method or field
        TempoField field;
        struct {
            DurationUnit unit;
            Recall recall;
        } history;
        const Scope *scope; // of a comprehension
        const Routine *routine;
        const Block *block;
        const Action *action;
    };
};

typedef struct ExprList {
    Expr **items;
    uint32_t count;
} ExprList;

// ---- Actions ----

struct Block {
    Scope *scope;
    Action *first;
};

typedef enum Strategy { STRATEGY_INHERITED, STRATEGY_GLOBAL, STRATEGY_LOCAL } Strategy;
typedef enum Sync { SYNC_INHERITED, SYNC_LOOSE, SYNC_TIGHT, SYNC_TARGET } Sync;
typedef enum Forecast { FORECAST_INHERITED, FORECAST_CONSERVATIVE, FORECAST_PROGRESSIVE } Forecast;
typedef enum Arrival { ARRIVAL_INHERITED, ARRIVAL_POST, ARRIVAL_ANTE } Arrival;
typedef enum Reach { REACH_DESCENDANTS, REACH_SELF, REACH_IF_ALIVE } Reach;

// Attributes and end clauses.
typedef struct Attributes {
    Sync sync;
    Forecast forecast;
    Arrival arrival;
    const Expr *tempo;
    ExprList tempo_inputs;    // the variables in `tempo`
    const Expr *tempo_source; // the variable of @sync
    Duration window;          // of a dynamic @target
    ExprList targets;         // of a static one: labels
    Duration latency;
    Duration grain;
    Duration fade;
    Duration refractory;
    const Block *sampled; // a curve's @action
    const Block *handler;
    uint32_t handler_references[2]; // where its variables are in the parser's list
    const Expr *guard;
    Reach reach;
    bool exclusive;
    bool immediate;
    bool override;
    bool restores;
    bool persistent;
    const Expr *until; // `while` is stored negated
    Duration during;
} Attributes;

typedef struct Branch {
    const Expr *test; // NULL for `else`
    const Block *body;
} Branch;

typedef struct Breakpoint {
    Duration delay;
    ExprList values;
    const Expr *type; // of the segment that starts here; may be NULL
} Breakpoint;

typedef struct CurvePart {
    ExprList variables;
    Breakpoint *points;
    uint32_t point_count;
    const Expr *nim; // instead of the points
} CurvePart;

typedef enum ActionKind {
    ACTION_NOTHING, // only a delay
    ACTION_MESSAGE,
    ACTION_COMMAND,
    ACTION_ASSIGN,
    ACTION_EVALUATE,
    ACTION_RETURN,
    ACTION_ASSERT,
    ACTION_ABORT,
    ACTION_TEMPO_VARIABLE,
    ACTION_PATCH,
    ACTION_OSC_SEND,
    ACTION_OSC_RECEIVE,
    ACTION_OSC_ON,
    ACTION_OSC_OFF,
    ACTION_FILE_OPEN,
    ACTION_FILE_CLOSE,
    ACTION_AWAIT_END,         // ==>
    ACTION_AWAIT_DESCENDANTS, // +=>
    // From here on, compound actions.
    ACTION_GROUP,
    ACTION_LOOP,
    ACTION_FORALL,
    ACTION_CHOOSE, // if and switch
    ACTION_WHENEVER,
    ACTION_CURVE
} ActionKind;

struct Action {
    ActionKind kind;
    Strategy strategy;
    uint32_t order; // in the text, from 1; an @at counts as written under its event
    Place place;
    Duration delay;
    const Name *label;
    const Attributes *attributes; // NULL if it has none
    Action *next;
    // The receiver, the value, the condition, the selector, or what forall walks.
    const Expr *value;
    // A message's arguments, with NULL for each comma; what an abort names; the variables that are
    // watched, received or wired; the host, port and address of each OSC target.
    ExprList items;
    const Block *body;
    union {
        struct {
            const Expr *target;
            bool updates; // as += does, by `operation`
            Operator operation;
        };
        const Name *within; // `kill a of g`
        Duration period;
        uint32_t forall_variable_count;
        struct {
            const Pattern *pattern;
            bool reacts; // an object's @react, whose body is that of a function
        };
        uint32_t patch;
        struct {
            const Name *channel;
            const Expr *address; // of oscrecv, whose port is `value`
        };
        struct {
            Branch *branches;
            uint32_t branch_count;
        };
        struct {
            CurvePart *parts;
            uint32_t part_count;
            bool is_ramp; // the short form, which replaces the running one
        };
    };
};

// Whether an assignment of the variable is written in the block, or in one inside it.
bool block_assigns(const Block *block, const Declaration *variable);

// ---- Definitions ----

typedef enum RoutineKind {
    ROUTINE_FUNCTION,
    ROUTINE_PROCESS,
    ROUTINE_OBJECT,
    ROUTINE_BROADCAST // calls the method of the same name on every instance of `owner`
} RoutineKind;

// The scope of its body starts with the parameters; a lambda's ends with what it captures.
struct Routine {
    RoutineKind kind;
    uint32_t index;
    const Name *name;
    const Name *label;
    Strategy strategy;
    Place place;
    ExprList defaults; // one for each parameter, NULL if it has none
    uint32_t captured_count;
    const Block *body;
    const Attributes *attributes;
    const Routine *owner;  // the object of a method
    const Routine *hidden; // what had the name before a broadcast took it
    const Routine **methods;
    uint32_t method_count;
};

Value routine_value(const Routine *routine);
const Routine *routine_find_method(const Routine *object, const Name *name);

typedef enum PatternElementKind { ELEMENT_NOTE, ELEMENT_EVENT, ELEMENT_STATE } PatternElementKind;

typedef struct PatternElement {
    PatternElementKind kind;
    Duration before;
    ExprList variables;
    const Expr *value; // the pitch of a note
    const Expr *length;
    const Expr *start; // `at` or `start`
    const Expr *stop;
    const Expr *where;
    Duration during;
} PatternElement;

struct Pattern {
    const Scope *scope;
    PatternElement *elements;
    uint32_t element_count;
    ExprList watched;
    Duration refractory;
};

typedef struct MessageTrack {
    const Name *name;
    ExprList members; // symbols to equal, and strings to match as regular expressions
} MessageTrack;

struct Score {
    Arena arena;
    const char *path;
    const char *text; // of the main file
    NameTable names;
    BuiltinLibrary library;
    WrittenEvent *events;
    const Action **cues; // the implicit group of each event; those of its @at follow it
    uint32_t event_count;
    ScoreBar *bars; // as they are played
    uint32_t bar_count;
    uint32_t movement_count; // the highest number that one has
    double opening_bpm;
    Action *opening; // the group before the first event
    Action *loading; // the group of all @eval_when_load
    Declaration **globals;
    uint32_t global_count;
    Declaration **controls; // one for each control of the wiring
    Declaration **signals;
    const Action **patches;
    const Action **actions; // all of them, in the order of the text
    size_t action_count;
    MessageTrack *tracks;
    uint32_t track_count;
    const Expr **channel_handlers; // for each channel, its @message_def or NULL
    uint32_t channel_count;
    const char **osc_hosts; // that an oscsend spells out
    uint32_t osc_host_count;
    const Action **labelled; // for each label, the first action that has it
    uint32_t label_count;
    uint32_t routine_count;
    uint32_t data_formats; // a bit for each DataFormat that the score reads
    Wiring wiring;
};

#endif
