// Reactions to assignments.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_WHENEVER_H
#define COLLA_LANG_INTERP_WHENEVER_H

#include "lang/interp/task.h"

// Watches `variables`, and returns the links to pass to watchers_free.
ListLink *watchers_new(Interpreter *interp, Task *task, ExprList variables, bool for_tempo);
void watchers_free(Interpreter *interp, ListLink *watchers, uint32_t count);
void whenever_start(Interpreter *interp, Task *task);
void whenever_wake(Interpreter *interp, Task *task, const void *declaration);
void whenever_launch(Interpreter *interp, Task *task, const Value *values, uint32_t count);

#endif
