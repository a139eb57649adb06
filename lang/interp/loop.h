// Loops and forall.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_LOOP_H
#define COLLA_LANG_INTERP_LOOP_H

#include "lang/interp/task.h"

void loop_continue(Interpreter *interp, Task *task);
// The turns that a loop has taken in one instant.
typedef struct Turns {
    uint32_t count;
    uint64_t digest; // of what its end clause read some turns ago
} Turns;
// Raises a fault if the loop is plainly getting nowhere.
void loop_count_turn(Interpreter *interp, Env env, const Action *loop, Turns *turns);
void forall_run(Interpreter *interp, Task *task);
// Launches the next body of a loop or a whenever.
void launch_repeat(Interpreter *interp, Task *task, const Value *values, uint32_t count);

#endif
