// Matches temporal patterns. Each attempt is a child of the whenever, with the pattern's variables
// as its own; those that are still undefined are free to be bound.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_PATTERN_H
#define COLLA_LANG_INTERP_PATTERN_H

#include "lang/interp/task.h"

void pattern_offer(Interpreter *interp, Task *whenever, const Declaration *variable);
void pattern_expire(Interpreter *interp, Task *match);
void pattern_drop_matches(Interpreter *interp, Task *whenever);

#endif
