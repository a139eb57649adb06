// How a task keeps time: its clock, its waits and its end clauses.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_TIMING_H
#define COLLA_LANG_INTERP_TIMING_H

#include "lang/interp/task.h"

Span eval_span(Interpreter *interp, Env env, Duration duration);
// The clock to wait on for a position, which it brings forward by any latency.
Clock *timing_clock(Interpreter *interp, const TaskTiming *timing, Time *position);
const Clock *timing_reading(const TaskTiming *timing);
Time timing_position(const Interpreter *interp, const TaskTiming *timing);
double timing_rate(const Interpreter *interp, const TaskTiming *timing);
// Brings a task that was idle to the present.
void task_catch_up(Interpreter *interp, Task *task);
// Returns false if there is nothing to wait for.
bool task_wait(Interpreter *interp, Task *task, Span span, const Action *action);
// Sets the strategy, the clock and the `during`. Returns false if the task must first wait.
bool task_apply(Interpreter *interp, Task *task, Strategy strategy, const Attributes *attributes);
// Tests the end clauses, and counts one more for a `during [n #]`.
bool task_may_go_on(Interpreter *interp, Task *task);
void task_follow_tempo(Interpreter *interp, Task *task, const void *unused);
void task_drop_clock(Interpreter *interp, Task *task);

#endif
