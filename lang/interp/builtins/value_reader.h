// Reads a value from text: JSON, or the literals of a score as @savevalue writes them.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_BUILTINS_VALUE_READER_H
#define COLLA_LANG_INTERP_BUILTINS_VALUE_READER_H

#include "lang/values/heap.h"

typedef struct ReadProblem {
    const char *text; // NULL if all went well
    uint32_t line;
} ReadProblem;

Value value_read(Heap *heap, const char *text, ReadProblem *problem);

#endif
