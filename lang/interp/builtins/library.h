// All the tables of built-in functions. Thread: any.
#ifndef COLLA_LANG_INTERP_BUILTINS_LIBRARY_H
#define COLLA_LANG_INTERP_BUILTINS_LIBRARY_H

#include "lang/syntax/builtin.h"

extern const Builtin *const builtin_library[];

#endif
