// Calls a built-in function, once its arguments are checked. Each of the other files has a table
// of such functions.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_BUILTINS_BUILTIN_H
#define COLLA_LANG_INTERP_BUILTINS_BUILTIN_H

#include "lang/interp/state.h"

struct Call {
    Interpreter *interp;
    Heap *heap;
    Env env;
    const Expr *site;
    const Builtin *builtin;
    const Value *arguments;
    uint32_t count;
};

#define BUILTIN(name, signature, call, variant)                                                    \
    {                                                                                              \
        name, signature, call, variant, 0, NULL                                                    \
    }

// With too few arguments, gives a partial application.
Value builtin_call(Interpreter *interp, Env env, const Expr *site, Value callee,
                   const Value *arguments, uint32_t count);

// Warns "@name: problem", and returns undefined.
Value call_refuse(const Call *call, const char *problem);
Value call_refuse_argument(const Call *call, uint32_t index, const char *wanted);

Value call_back(const Call *call, Value function, const Value *arguments, uint32_t count);

static inline double number_argument(const Call *call, uint32_t index)
{
    return value_number(call->arguments[index]);
}

static inline List *list_argument(const Call *call, uint32_t index)
{
    return call->arguments[index].list;
}

// The argument as a whole number, brought within the bounds.
static inline int64_t clamped_argument(const Call *call, uint32_t index, int64_t least,
                                       int64_t most)
{
    const int64_t whole = value_whole(call->arguments[index]);
    if (whole < least) {
        return least;
    }
    return whole > most ? most : whole;
}

#endif
