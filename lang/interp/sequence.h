// Runs the actions of a block one after the other, and launches compound ones.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_SEQUENCE_H
#define COLLA_LANG_INTERP_SEQUENCE_H

#include "lang/interp/task.h"

void sequence_continue(Interpreter *interp, Task *task);
// Each returns the handle of what it launched, once that has run up to its first wait.
Value launch_action(Interpreter *interp, Env env, const Action *action);
Value launch_body(Interpreter *interp, Task *parent, const Block *body, const Value *values,
                  uint32_t count);
void launch_handler(Interpreter *interp, Task *aborted);
// Applies the attributes, runs the task up to its first wait, and unpins it.
Value task_start(Interpreter *interp, Task *task, Strategy strategy, const Attributes *attributes);
void perform_atomic(Interpreter *interp, Env env, const Action *action);
bool passes_guard(Interpreter *interp, Env env, const Action *action);
const Block *choose_branch(Interpreter *interp, Env env, const Action *action);

#endif
