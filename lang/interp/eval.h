// Evaluates expressions, apart from calls and variables. A mistake in the score gives a warning and
// an undefined value.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_EVAL_H
#define COLLA_LANG_INTERP_EVAL_H

#include "lang/interp/task.h"

Value eval_compound(Interpreter *interp, Env env, const Expr *expr);

static inline Value eval(Interpreter *interp, Env env, const Expr *expr)
{
    return expr->kind == EXPR_CONSTANT ? expr->constant : eval_compound(interp, env, expr);
}

// `type` may be NULL, for linear.
Easing eval_easing(Interpreter *interp, Env env, const Expr *type);
Easing easing_named(Interpreter *interp, Value name, Place place);

// Goes through a tab, a map, a count or the instances of a process.
typedef struct Iteration {
    Value source;
    int64_t index;
    int64_t count;
    bool with_keys;
    Value values[2];
} Iteration;

// With two variables, the key or the index comes first.
Iteration iteration_begin(Interpreter *interp, Env env, const Expr *source,
                          uint32_t variable_count);
bool iteration_next(Interpreter *interp, Iteration *iteration);
Value live_instances(Interpreter *interp, const Routine *process);

#endif
