// Calls of functions, processes and methods; and the bodies of functions.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_CALL_H
#define COLLA_LANG_INTERP_CALL_H

#include "lang/interp/task.h"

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

#endif
