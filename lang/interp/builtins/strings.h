// Strings and regular expressions.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_BUILTINS_STRINGS_H
#define COLLA_LANG_INTERP_BUILTINS_STRINGS_H

#include "lang/values/heap.h"

// A string as a tab of its characters.
Value text_explode(Heap *heap, const Text *text);

#endif
