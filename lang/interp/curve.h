// Curves. Each block of variables is a strand, which waits from breakpoint to breakpoint, while the
// task itself waits from grain to grain. Whichever wakes first in an instant takes the sample.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_CURVE_H
#define COLLA_LANG_INTERP_CURVE_H

#include "lang/interp/task.h"

void curve_start(Interpreter *interp, Task *task);
void curve_continue(Interpreter *interp, Task *task);
void curve_stop(Interpreter *interp, Task *task);
// When the strand's segment is expected to end.
Time strand_end_s(const Strand *strand);

#endif
