// Expressions, calls, variables, and the atomic actions that reach the host. A mistake in the score
// gives a warning and an undefined value. Thread: the one that drives the performance.
#ifndef COLLA_LANG_EVAL_EVAL_H
#define COLLA_LANG_EVAL_EVAL_H

#include "lang/run/run.h"

// Keeps the variables of a rare case out of the frames that recursion repeats.
#define COLD __attribute__((noinline))

// ---- eval.c ----

Value eval_compound(Interpreter *interp, Env env, const Expr *expr);

static inline Value eval(Interpreter *interp, Env env, const Expr *expr)
{
    return expr->kind == EXPR_CONSTANT ? expr->constant : eval_compound(interp, env, expr);
}

// `type` may be NULL, for linear.
Easing eval_easing(Interpreter *interp, Env env, const Expr *type);
Easing easing_named(Interpreter *interp, Value name, Place place);

// Goes through a tab, a map, a count or the instances of a process.
typedef struct Walk {
    Value source;
    int64_t index;
    int64_t count;
    bool with_keys;
    Value values[2];
} Walk;

// With two variables, the key or the index comes first.
Walk walk_begin(Interpreter *interp, Env env, const Expr *source, uint32_t variable_count);
bool walk_next(Interpreter *interp, Walk *walk);
Value live_instances(Interpreter *interp, const Routine *process);

// ---- operators.c ----

bool value_truth(Value value);
bool value_is_function(Value value);
Value value_operate(Interpreter *interp, Operator operation, Value left, Value right, Place place);
Value index_value(Interpreter *interp, Value container, Value index, Place place);
// Warns and returns false unless `index` is a number from 0 to count - 1.
bool check_index(Interpreter *interp, Value index, uint32_t count, Place place, uint32_t *whole);

// ---- call.c ----

// Room for arguments; NULL after a fault.
Value *stack_push(Interpreter *interp, uint32_t count);
void stack_pop(Interpreter *interp, uint32_t count);

// `site` gives the place for warnings.
Value call_value(Interpreter *interp, Env env, const Expr *site, Value callee,
                 const Value *arguments, uint32_t count);
Value eval_call(Interpreter *interp, Env env, const Expr *call);
Value eval_lambda(Interpreter *interp, Env env, const Expr *lambda);
Value eval_block(Interpreter *interp, Env env, const Block *block, const Value *values,
                 uint32_t count);
// The object whose code is running; with a `kind`, the nearest of that kind. May be NULL.
Task *current_object(Env env, const Routine *kind);

// ---- variable.c ----

Frame *frame_new(Interpreter *interp, const Scope *scope, Frame *parent, const Value *values,
                 uint32_t count);
void frame_free(Interpreter *interp, Frame *frame);

static inline Variable *variable_of(Interpreter *interp, Frame *frame,
                                    const Declaration *declaration)
{
    if (!declaration->scope) {
        return &interp->globals[declaration->index];
    }
    while (frame && frame->scope != declaration->scope) {
        frame = frame->parent;
    }
    return frame ? &frame->variables[declaration->index] : &interp->nowhere;
}

Extras *variable_extras(Interpreter *interp, Variable *variable);
void variable_clear(Interpreter *interp, Variable *variable);
// An assignment is a store, then a wake.
void variable_store(Interpreter *interp, Variable *variable, const Declaration *declaration,
                    Value value);
void variable_wake(Interpreter *interp, Variable *variable, const Declaration *declaration);
void variable_assign(Interpreter *interp, Variable *variable, const Declaration *declaration,
                     Value value);
Value eval_variable(Interpreter *interp, Env env, const Expr *expr);
Value eval_history(Interpreter *interp, Env env, const Expr *expr);
// The assignment that many before the latest; NULL if it is not kept.
const Past *variable_past(const Variable *variable, uint64_t age);
Value past_recall(const Past *past, Recall recall);
void assign_to(Interpreter *interp, Env env, const Expr *target, Value value);
void assignment_perform(Interpreter *interp, Env env, const Action *action);

// ---- format.c ----

typedef enum Style { STYLE_PLAIN, STYLE_SOURCE, STYLE_JSON } Style;

// The values as one string, with `separator` between them. In the plain style a string that is not
// inside another value has no quotes.
Value format_values(Heap *heap, const Value *values, uint32_t count, const char *separator,
                    Style style);

// ---- message.c and channel.c ----

void message_perform(Interpreter *interp, Env env, const Action *action);
// `label` may be NULL.
void message_send(Interpreter *interp, Env env, const Expr *site, const Name *label, Value receiver,
                  const Value *arguments, uint32_t count);
Value value_from_atom(Heap *heap, Atom atom);
// One value, or a tab of several.
Value value_from_atoms(Heap *heap, const Atom *atoms, uint32_t count);
bool is_quiet(const Interpreter *interp);

void channel_perform(Interpreter *interp, Env env, const Action *action);
void channel_send(Interpreter *interp, const Channel *channel, Message *message);
void channels_receive(Interpreter *interp, uint16_t port, const char *address, const Atom *atoms,
                      uint32_t atom_count);
void channels_reset(Interpreter *interp);
void effect_request(Interpreter *interp, EffectKind kind, const char *path, const char *text,
                    Place place);

// ---- audio.c ----

void control_send(Interpreter *interp, const Declaration *variable, Value value);
void control_receive(Interpreter *interp, uint32_t control, const double *values, uint32_t count);
void patch_perform(Interpreter *interp, Env env, const Action *action);
void patch_undo(Interpreter *interp, const Name *label);
void signal_set(Interpreter *interp, uint32_t signal, double value);
// Starts a segment. Unless it `takes_over`, it yields to another curve that drives the signal.
void signal_ramp(Interpreter *interp, uint32_t signal, const Strand *strand, bool takes_over,
                 Ramp ramp);
// The signal holds its value, if that strand was driving it.
void signal_release(Interpreter *interp, uint32_t signal, const Strand *strand, bool finished);
void signals_retime(Interpreter *interp);
void signals_resend(Interpreter *interp);
void audio_state_reset(Interpreter *interp);

// ---- performance/command.c ----

bool command_run(Interpreter *interp, const char *name, const Atom *atoms, uint32_t count,
                 Place place);

#endif
