// Functions that look through a tab, a map or a string, compare its items, or call a function on
// them.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_BUILTINS_SEARCH_H
#define COLLA_LANG_INTERP_BUILTINS_SEARCH_H

#include "lang/interp/builtins/builtin.h"

// Sorts the tab in place, stably, by the function `less` or, if that is undefined, by value.
void sort_list(const Call *call, List *list, Value less);

#endif
