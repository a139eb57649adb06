// What the files of the parser share. Each rule's grammar is in the comment above it, where [x] is
// optional and x* repeats. An error is reported, then unwinds by longjmp to the statement around
// it; all memory is the score's arena. Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_PARSER_H
#define COLLA_LANG_PARSE_PARSER_H

#include "lang/scan/scanner.h"

// How blanks and line ends are read inside an expression.
typedef enum Spacing {
    SPACING_LINE,     // a line end stops it
    SPACING_BRACKETS, // line ends are blanks
    SPACING_ITEMS     // blanks separate items: `1 -2` is two, but `1 - 2` and `1-2` are one
} Spacing;

// What is restored when a nested rule ends or fails.
typedef struct Context {
    Scope *scope;
    Action **tail; // where the next action goes
    Spacing spacing;
    bool instantaneous; // in a function
    bool top_level;
    Routine *object;
    const Routine *definition; // the function, process or object being read
    uint32_t depth;
} Context;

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
typedef struct Notation {
    long double beat;
    double bpm;
    TempoMark tempo_mark;
    double transposition_midicents;
    float pitch_variance;
    bool tempo_off;
    bool tight;
} Notation;

typedef struct Parser {
    Scanner scanner;
    Score *score;
    Arena *arena;
    Diagnostics *diagnostics;
    Context context;
    Notation notation;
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
    NodeDefinition *nodes;
    FaustDefinition *fausts;
    Patch *patches;
    uint32_t first_delayed_patch; // from 1: one of the opening that an event may overtake
} Parser;

#define NEW(parser, Type) ARENA_NEW((parser)->arena, Type, 1)
#define FAIL(parser, place, ...) scan_fail(&(parser)->scanner, (place), __VA_ARGS__)

// ---- statement.c ----

void parse_score(Parser *parser);
// Counts one more level of nesting. The caller restores the context that this returns.
Context parser_nest(Parser *parser);
Action *action_new(Parser *parser, ActionKind kind, Place place);
void append_action(Parser *parser, Action *action);
Block *block_new(Parser *parser, Scope *scope, Action *first);
// `{ statement* }`, in `scope` or, if that is NULL, in a new one.
Block *parse_block(Parser *parser, Scope *scope);
Block *parse_function_block(Parser *parser, Scope *scope);
// Statements up to a closing bracket, which it takes.
Block *parse_statements(Parser *parser, Scope *scope, char closer, Place opener);
// The one action that is a curve's unbraced @action.
Block *parse_header_action(Parser *parser);

// ---- assignment.c ----

Action *parse_assignment(Parser *parser, const Expr *target, Place place);
const Expr *parse_assigned_value(Parser *parser);
// The cursor is just after @local, @global or @tempovar.
void parse_locals(Parser *parser);
void parse_globals(Parser *parser);
void parse_tempo_variables(Parser *parser);

// ---- action.c ----

// Returns NULL if the word at the cursor does not start such an action.
Action *parse_keyword_action(Parser *parser, Word word);
Action *parse_whenever(Parser *parser, Action *action);
Action *parse_choice(Parser *parser, bool is_switch, Place place);
// [delay] [label], as they follow a keyword. A lone number is a label unless it can be a delay.
void parse_heading(Parser *parser, Action *action, bool legacy);
void suggest_keyword(Suggestion *suggestion);
void expect_body(Parser *parser, const char *owner);

// ---- message.c ----

// A message that is a curve's @action also stops at a brace or an attribute of the curve.
Action *parse_message(Parser *parser, bool in_header);
Action *parse_osc_send(Parser *parser, Action *action);
Action *parse_osc_receive(Parser *parser, Action *action);
Action *parse_osc_client(Parser *parser, Action *action);
Name *parse_channel_name(Parser *parser);
// Words and strings that touch each other, as one name. NULL if none is at the cursor.
Name *parse_symbol(Parser *parser);
Name *expect_symbol(Parser *parser, const char *what);
// Reads a word that is all one number or fraction, with a unit if `unit` is not NULL.
bool word_to_number(Word word, Value *number, Unit *unit);

// ---- attributes.c ----

Attributes *attributes_of(Parser *parser, Action *action);
bool at_attribute(Parser *parser);
bool at_bare_attribute(Parser *parser);
bool at_end_clause(Parser *parser);
// Those of a compound action may span lines, and may be spelled without `@`.
void parse_attributes(Parser *parser, Action *action, bool compound);
void suggest_attribute(Suggestion *suggestion);
void parse_attribute(Parser *parser, Action *action);
void parse_end_clauses(Parser *parser, Action *action);
void set_label(Parser *parser, Action *action, Name *label);
// A handler is written ahead of the body whose local variables it sees.
void bind_handler(Parser *parser, const Action *action, const Scope *scope);
// Wraps or splits an action, as its attributes need, and appends it.
void finish_action(Parser *parser, Action *action);

// ---- curve.c, event.c, definition.c, pattern.c, wiring.c ----

Action *parse_curve(Parser *parser, Action *action);
Action *parse_legacy_curve(Parser *parser, Action *action);

bool is_event_keyword(Word word);
void parse_event(Parser *parser, Word keyword);
// BPM, TEMPO and the like. Returns false if the word starts none of them.
bool parse_notation(Parser *parser, Word word);

// The cursor is at `@`. Returns false if no definition or declaration is there.
bool parse_directive(Parser *parser);
_Noreturn void refuse_directive(Parser *parser, Word name, Place place);
Routine *routine_new(Parser *parser, RoutineKind kind, const Name *name, Place place);
void parse_parameter(Parser *parser, Routine *routine, Scope *scope);
// An identifier after an optional prefix such as `obj::`.
Name *parse_qualified_name(Parser *parser, const char *prefix, const char *what);

void parse_pattern_definition(Parser *parser);

void parse_node_definition(Parser *parser);
void parse_faust_definition(Parser *parser);
Action *parse_patch(Parser *parser, Action *action);
void finish_wiring(Parser *parser);

// ---- expression/ ----

Expr *expr_new(Parser *parser, ExprKind kind, Place place, Expr *const *operands, uint32_t count);
Expr *expr_constant(Parser *parser, Place place, Value value);
void expr_append(Parser *parser, ExprList *list, Expr *expr);
bool expr_is_number(const Expr *expr);
Expr *parse_unary(Parser *parser);
Expr *parse_expression(Parser *parser, Spacing spacing);
// One operand with what touches it, and no infix operator.
Expr *parse_operand(Parser *parser);
Expr *parse_parenthesized(Parser *parser);
// Takes `name =` or `$name :=`, and returns the name; else an empty word.
Word accept_argument_name(Parser *parser);
char peek_in_expression(Parser *parser);
void expect_closer(Parser *parser, char closer, Place opener);
bool at_duration(Parser *parser);
Duration parse_duration(Parser *parser);
// The inside of `[4]`, `[4 s]` or `[4 #]`, and its brackets.
Duration parse_bracketed_duration(Parser *parser);
bool accept_unit(Parser *parser, Unit *unit);
double parse_constant(Parser *parser, const char *what);

Expr *parse_brackets(Parser *parser);
Expr *parse_map(Parser *parser, Place place);
Expr *parse_interpolated_map(Parser *parser, Place place);
Expr *parse_nim(Parser *parser, Place place);
Expr *parse_lambda(Parser *parser);
Expr *parse_range(Parser *parser);
// Reports a constant that names no interpolation.
const Expr *checked_easing(Parser *parser, const Expr *type);

// ---- scope.c ----

void declare_system_variables(Parser *parser);
Scope *scope_new(Parser *parser);
Declaration *declare_local(Parser *parser, Scope *scope, const Name *name, Place place);
// A local that no score can name.
Declaration *declare_hidden(Parser *parser, Scope *scope, Place place);
Declaration *declare_global(Parser *parser, Name *name, Place place);
Declaration *find_local(const Scope *scope, const Name *name);
Name *parse_variable_name(Parser *parser);
Name *dollar_name(Parser *parser, Word bare);
Expr *reference_new(Parser *parser, Declaration *declaration, Place place);
Expr *parse_variable(Parser *parser);
void mark_assigned(Parser *parser, const Expr *target);
void keep_history(Parser *parser, const Expr *variable);
// Makes the references in a range see the locals of a scope that was written after them.
void scope_rebind(Parser *parser, const Scope *scope, uint32_t first, uint32_t end);
// The distinct variables named since reference number `first`.
ExprList references_since(Parser *parser, uint32_t first);
Expr *mention_new(Parser *parser, const Name *name, Namespace space, Place place);

// ---- resolve.c ----

void resolve_names(Parser *parser);
void suggest_macro(Parser *parser, Suggestion *suggestion);
// Whether a known name is so near that it must be what was meant.
bool is_slip(const Suggestion *suggestion);
// "; did you mean NAME?", or nothing.
const char *did_you_mean(Parser *parser, const Suggestion *suggestion, const char *prefix);

#endif
