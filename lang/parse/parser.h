// The state of the parser. Each rule's grammar is in the comment above it, where [x] is
// optional and x* repeats. An error is reported, then unwinds by longjmp to the statement around
// it; all memory is the score's arena. Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_PARSER_H
#define COLLA_LANG_PARSE_PARSER_H

#include "lang/parse/scan/scanner.h"

// How blanks and line ends are read inside an expression.
typedef enum Spacing {
    SPACING_LINE,     // a line end stops it
    SPACING_BRACKETS, // line ends are blanks
    SPACING_ITEMS     // blanks separate items: `1 -2` is two, but `1 - 2` and `1-2` are one
} Spacing;

// What is restored when a nested rule ends or fails.
typedef struct ParseContext {
    Scope *scope;
    Action **tail; // where the next action goes
    Spacing spacing;
    bool instantaneous; // in a function
    bool top_level;
    Routine *object;
    const Routine *definition; // the function, process or object being read
    uint32_t depth;
} ParseContext;

typedef enum Namespace { NAMESPACE_FUNCTION, NAMESPACE_PROCESS, NAMESPACE_OBJECT } Namespace;

// A use of a routine, which is checked once the whole score is read.
typedef struct Mention {
    Expr *expr;
    const Name *name;
    Namespace space;
    const Routine *object;
    const Routine *within; // the definition that it is in; may be NULL
    bool may_be_method;
    bool may_be_word; // an argument of a message
} Mention;

typedef struct Jump {
    uint32_t event;
    const Name *label;
    Place place;
} Jump;

// What the statements between events have set for the next one.
typedef struct EventSettings {
    double beat;
    double beat_rest; // what rounding has left out of it
    double bpm;
    TempoMark tempo_mark;
    double transposition_midicents;
    float pitch_variance;
    bool tempo_off;
    bool tight;
} EventSettings;

typedef struct BarStatement BarStatement;
typedef struct SheetCue SheetCue;

typedef struct Parser {
    Scanner scanner;
    Score *score;
    Arena *arena;
    Diagnostics *diagnostics;
    ParseContext context;
    EventSettings notation;
    uint32_t action_count;
    uint32_t search_count; // for names to suggest
    bool lost_brace;       // already reported, so the blocks around close quietly
    bool has_delay;        // some top-level action since the last event has one
    Action *starting;      // the groups of @eval_when_start, latest first
    Action **loading_tail;
    ExprList references; // every use of a variable, in order
    ExprList calls;
    ExprList aborted;
    Mention *mentions;
    uint32_t mention_count;
    Jump *jumps;
    uint32_t jump_count;
    Action **wrappers; // the groups that the score's list of actions lacks
    uint32_t wrapper_count;
    BarStatement *bar_statements;
    uint32_t bar_statement_count;
    SheetCue *sheet_cues;
    uint32_t sheet_cue_count;
    bool is_in_part;
    NodeDefinition *nodes;
    FaustDefinition *fausts;
    Patch *patches;
    uint32_t first_delayed_patch; // from 1: one of the opening that an event may overtake
} Parser;

#define NEW(parser, Type) ARENA_NEW((parser)->arena, Type, 1)
#define FAIL(parser, place, ...) scan_fail(&(parser)->scanner, (place), __VA_ARGS__)

#endif
