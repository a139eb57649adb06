// Functions on NIMs.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_BUILTINS_NIMS_H
#define COLLA_LANG_INTERP_BUILTINS_NIMS_H

#include "lang/interp/builtins/builtin.h"

// For @push_back on a NIM.
Value nim_push(const Call *call);
// For @min_val, @max_val, @min_key and @max_key on a NIM, whose variants are -1 and 1.
Value nim_extreme(const Call *call, bool of_y);
Value nim_concat(const Call *call);

#endif
