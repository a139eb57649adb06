// What a parser must know of the built-in functions. Whoever loads a score hands it their tables,
// so that a function's name and signature can stand beside its code. Thread: any.
#ifndef COLLA_LANG_SYNTAX_BUILTIN_H
#define COLLA_LANG_SYNTAX_BUILTIN_H

#include "base/diagnostics.h"
#include "lang/values/value.h"

typedef struct Call Call;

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
    uint32_t reads;                  // a DataFormat, if it reads or writes a file
    double (*math)(double);
};

// Tables, up to a NULL. Each ends with a row that has no name.
typedef const Builtin *const *BuiltinLibrary;

// Undefined if there is none. Case is ignored.
Value builtin_find(BuiltinLibrary library, const char *name);
void builtin_suggest(BuiltinLibrary library, Suggestion *suggestion);

#endif
