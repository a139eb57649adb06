// Expressions, calls, variables, and the atomic actions that reach the host. A mistake in the score
// gives a warning and an undefined value. Thread: the one that drives the performance.
#ifndef COLLA_LANG_EVAL_EVAL_H
#define COLLA_LANG_EVAL_EVAL_H

#include "lang/run/run.h"

// Keeps the variables of a rare case out of the frames that recursion repeats.
#define COLD __attribute__((noinline))

// ---- eval.c ----

Value eval_compound(Performance *run, Env env, const Expr *expr);

static inline Value eval(Performance *run, Env env, const Expr *expr)
{
    return expr->kind == EXPR_CONSTANT ? expr->constant : eval_compound(run, env, expr);
}

// `type` may be NULL, for linear.
Easing eval_easing(Performance *run, Env env, const Expr *type);
Easing easing_named(Performance *run, Value name, Place place);

// Goes through a tab, a map, a count or the instances of a process.
typedef struct Walk {
    Value source;
    int64_t index;
    int64_t count;
    bool with_keys;
    Value values[2];
} Walk;

// With two variables, the key or the index comes first.
Walk walk_begin(Performance *run, Env env, const Expr *source, uint32_t variable_count);
bool walk_next(Performance *run, Walk *walk);
Value live_instances(Performance *run, const Routine *process);

// ---- operators.c ----

bool value_truth(Value value);
bool value_is_function(Value value);
Value value_operate(Performance *run, Operator operation, Value left, Value right, Place place);
Value index_value(Performance *run, Value container, Value index, Place place);
// Warns and returns false unless `index` is a number from 0 to count - 1.
bool check_index(Performance *run, Value index, uint32_t count, Place place, uint32_t *whole);

// ---- call.c ----

// Room for arguments; NULL after a fault.
Value *stack_push(Performance *run, uint32_t count);
void stack_pop(Performance *run, uint32_t count);

// `site` gives the place for warnings.
Value call_value(Performance *run, Env env, const Expr *site, Value callee, const Value *arguments,
                 uint32_t count);
Value eval_call(Performance *run, Env env, const Expr *call);
Value eval_lambda(Performance *run, Env env, const Expr *lambda);
Value eval_block(Performance *run, Env env, const Block *block, const Value *values,
                 uint32_t count);
// The object whose code is running; with a `kind`, the nearest of that kind. May be NULL.
Task *current_object(Env env, const Routine *kind);

// ---- variable.c ----

Frame *frame_new(Performance *run, const Scope *scope, Frame *parent, const Value *values,
                 uint32_t count);
void frame_free(Performance *run, Frame *frame);

static inline Variable *variable_of(Performance *run, Frame *frame, const Declaration *declaration)
{
    if (!declaration->scope) {
        return &run->globals[declaration->index];
    }
    while (frame && frame->scope != declaration->scope) {
        frame = frame->parent;
    }
    return frame ? &frame->variables[declaration->index] : &run->nowhere;
}

Extras *variable_extras(Performance *run, Variable *variable);
void variable_clear(Performance *run, Variable *variable);
// An assignment is a store, then a wake.
void variable_store(Performance *run, Variable *variable, const Declaration *declaration,
                    Value value);
void variable_wake(Performance *run, Variable *variable, const Declaration *declaration);
void variable_assign(Performance *run, Variable *variable, const Declaration *declaration,
                     Value value);
Value eval_variable(Performance *run, Env env, const Expr *expr);
Value eval_history(Performance *run, Env env, const Expr *expr);
// The assignment that many before the latest; NULL if it is not kept.
const Past *variable_past(const Variable *variable, uint64_t age);
Value past_recall(const Past *past, Recall recall);
void assign_to(Performance *run, Env env, const Expr *target, Value value);
void assignment_perform(Performance *run, Env env, const Action *action);

// ---- format.c ----

typedef enum Style { STYLE_PLAIN, STYLE_SOURCE, STYLE_JSON } Style;

// The values as one string, with `separator` between them. In the plain style a string that is not
// inside another value has no quotes.
Value format_values(Heap *heap, const Value *values, uint32_t count, const char *separator,
                    Style style);

// ---- message.c and channel.c ----

void message_perform(Performance *run, Env env, const Action *action);
// `label` may be NULL.
void message_send(Performance *run, Env env, const Expr *site, const Name *label, Value receiver,
                  const Value *arguments, uint32_t count);
Value value_from_atom(Heap *heap, Atom atom);
// One value, or a tab of several.
Value value_from_atoms(Heap *heap, const Atom *atoms, uint32_t count);
bool is_quiet(const Performance *run);

void channel_perform(Performance *run, Env env, const Action *action);
void channel_send(Performance *run, const Channel *channel, Message *message);
void channels_receive(Performance *run, uint16_t port, const char *address, const Atom *atoms,
                      uint32_t atom_count);
void channels_reset(Performance *run);
void effect_request(Performance *run, EffectKind kind, const char *path, const char *text,
                    Place place);

// ---- audio.c ----

void control_send(Performance *run, const Declaration *variable, Value value);
void control_receive(Performance *run, uint32_t control, const double *values, uint32_t count);
void patch_perform(Performance *run, Env env, const Action *action);
void patch_undo(Performance *run, const Name *label);
void signal_set(Performance *run, uint32_t signal, double value);
// Starts a segment. Unless it `takes_over`, it yields to another curve that drives the signal.
void signal_ramp(Performance *run, uint32_t signal, const Strand *strand, bool takes_over,
                 Ramp ramp);
// The signal holds its value, if that strand was driving it.
void signal_release(Performance *run, uint32_t signal, const Strand *strand, bool finished);
void signals_retime(Performance *run);
void signals_resend(Performance *run);
void audio_state_reset(Performance *run);

// ---- performance/command.c ----

bool command_run(Performance *run, const char *name, const Atom *atoms, uint32_t count,
                 Place place);

#endif
