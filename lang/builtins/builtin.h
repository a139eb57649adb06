// The built-in functions. Each file has a table of them, and builtin.c checks their arguments.
// Thread: builtin_find and builtin_suggest on any; the rest on the one that drives the performance.
#ifndef COLLA_LANG_BUILTINS_BUILTIN_H
#define COLLA_LANG_BUILTINS_BUILTIN_H

#include "lang/eval/eval.h"

typedef struct Call {
    Interpreter *interp;
    Heap *heap;
    Env env;
    const Expr *site;
    const Builtin *builtin;
    const Value *arguments;
    uint32_t count;
} Call;

// A signature has a letter for each parameter:
//   n a number       x a number, or a tab, for whose items the function is called in turn
//   t a tab          m a map          c a tab or a map          N a NIM
//   s a string       f a function     v a variable              . anything
// Those after `|` are optional, and a final `*` allows any number more.
struct Builtin {
    const char *name;
    const char *signature;
    Value (*call)(const Call *call); // NULL if it is accepted and ignored
    int variant;                     // tells apart the names that share `call`
    uint32_t reads;                  // a DataFormat, if it reads a file
    double (*math)(double);
};

// A table ends with a row that has no name.
#define BUILTIN(name, signature, call, variant)                                                    \
    {                                                                                              \
        name, signature, call, variant, 0, NULL                                                    \
    }

extern const Builtin number_builtins[];
extern const Builtin random_builtins[];
extern const Builtin tab_builtins[];
extern const Builtin search_builtins[];
extern const Builtin map_builtins[];
extern const Builtin nim_builtins[];
extern const Builtin string_builtins[];
extern const Builtin file_builtins[];
extern const Builtin state_builtins[];
extern const Builtin music_builtins[];

// Undefined if there is none. Case is ignored.
Value builtin_find(const char *name);
void builtin_suggest(Suggestion *suggestion);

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
    return whole < least ? least : whole > most ? most : whole;
}

// Sorts the tab in place, stably, by the function `less` or, if that is undefined, by value.
void sort_list(const Call *call, List *list, Value less);
// A string as a tab of its characters.
Value text_explode(Heap *heap, const Text *text);
// In midicents, as $PITCH has it: 0 for a rest, and a tab for several.
Value event_pitch(Heap *heap, const WrittenEvent *event);
// For @push_back on a NIM.
Value nim_push(const Call *call);
// For @min_val, @max_val, @min_key and @max_key on a NIM, whose variants are -1 and 1.
Value nim_extreme(const Call *call, bool of_y);
Value nim_concat(const Call *call);

#endif
