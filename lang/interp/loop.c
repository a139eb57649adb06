#include "lang/interp/loop.h"

#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/sequence.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/timing.h"

#include <math.h>
#include <string.h>

void launch_repeat(Interpreter *interp, Task *task, const Value *values, uint32_t count)
{
    if (task->attributes && task->attributes->exclusive && task_of(task->latest)) {
        task_abort(interp, task->latest.task, REACH_DESCENDANTS, true);
    }
    if (!task->ended) {
        task->latest = launch_body(interp, task, task->action->body, values, count);
    }
}

static uint64_t digest_value(uint64_t digest, Value value)
{
    return (digest ^ value.kind ^ (uint64_t)value.integer) * 0x9E3779B97F4A7C15U + (digest >> 31U);
}

static bool only_measures(Value callee)
{
    return callee.kind == VALUE_BUILTIN &&
           (!strcmp(callee.builtin->name, "size") || !strcmp(callee.builtin->name, "empty"));
}

// Digests what a condition reads. Returns false if it may read more than can be seen from here, or
// if the body is written to change that.
static bool digest_inputs(Interpreter *interp, Env env, const Block *body, const Expr *expr,
                          uint64_t *digest, uint32_t depth)
{
    if (expr->kind == EXPR_VARIABLE) {
        const Value value = eval(interp, env, expr);
        const bool is_list = value.kind == VALUE_TAB || value.kind == VALUE_MAP;
        *digest = digest_value(*digest, value);
        for (uint32_t i = 0; is_list && i < value.list->count && heap_spend(&interp->heap, 1);
             ++i) {
            *digest = digest_value(*digest, value.list->items[i]);
        }
        return value.kind != VALUE_HANDLE && !block_assigns(body, expr->variable);
    }
    const bool is_call = expr->kind == EXPR_CALL || expr->kind == EXPR_METHOD;
    bool visible =
        depth < MAX_VALUE_DEPTH && (is_call ? expr->operands[0]->kind == EXPR_CONSTANT &&
                                                  only_measures(expr->operands[0]->constant)
                                            : expr->kind <= EXPR_CHOICE);
    for (uint32_t i = 0; visible && i < expr->count; ++i) {
        visible = digest_inputs(interp, env, body, expr->operands[i], digest, depth + 1);
    }
    return visible;
}

// The limit of steps would end such a loop too, but only after a dropout.
void loop_count_turn(Interpreter *interp, Env env, const Action *loop, Turns *turns)
{
    const uint32_t phase = ++turns->count % MAX_IDLE_REPEATS;
    const Attributes *const clauses = loop->attributes;
    const bool is_bounded = clauses && clauses->during.amount &&
                            (clauses->during.unit == UNIT_COUNT || !loop->period.amount);
    if (is_bounded || (phase != 0 && phase != MAX_IDLE_REPEATS / 2)) {
        return;
    }
    const Expr *const until = clauses ? clauses->until : NULL;
    const uint64_t earlier = turns->digest;
    turns->digest = 0;
    if ((until && !digest_inputs(interp, env, loop->body, until, &turns->digest, 0)) ||
        phase != 0 || turns->digest != earlier) {
        return;
    }
    const char *cause = "it has no end clause";
    if (until) {
        cause = "nothing changes what its end clause tests";
    } else if (loop->period.amount) {
        cause = "its period is 0";
    }
    interp_warn(interp, loop->place,
                "this loop is stopped: %s, and it reached the limit of %d turns in one instant",
                cause, MAX_IDLE_REPEATS);
    heap_fail(&interp->heap, FAULT_REPORTED);
}

// Returns whether another iteration is due at once.
static bool iterate(Interpreter *interp, Task *task)
{
    const Action *const action = task->action;
    if (!task_may_go_on(interp, task)) {
        task_end(interp, task);
        return false;
    }
    launch_repeat(interp, task, NULL, 0);
    if (task->count_left < 1) {
        task_end(interp, task);
    }
    const Span period = task->ended ? (Span){0} : eval_span(interp, task_env(task), action->period);
    if (interp->heap.fault) {
        task_end(interp, task);
    }
    if (task->ended) {
        return false;
    }
    // A loose loop drifts from the score, so only its first turn has a written place.
    if (period.amount > 0) {
        task->ideal_beat = NAN;
    }
    return !task_wait(interp, task, period, action);
}

void loop_continue(Interpreter *interp, Task *task)
{
    HeapMark mark = heap_mark(&interp->heap);
    if (!iterate(interp, task)) {
        return;
    }
    ++interp->budget.repeat_depth;
    for (Turns turns = {.count = 1}; iterate(interp, task);) {
        heap_sweep(&interp->heap, &mark);
        loop_count_turn(interp, task_env(task), task->action, &turns);
    }
    --interp->budget.repeat_depth;
}

void forall_run(Interpreter *interp, Task *task)
{
    const Action *const action = task->action;
    Iteration iteration =
        iteration_begin(interp, task_env(task), action->value, action->forall_variable_count);
    HeapMark mark = heap_mark(&interp->heap);
    ++interp->budget.repeat_depth;
    while (!task->ended && iteration_next(interp, &iteration) && task_may_go_on(interp, task)) {
        launch_body(interp, task, action->body, iteration.values, action->forall_variable_count);
        heap_sweep(&interp->heap, &mark);
    }
    --interp->budget.repeat_depth;
    task_end(interp, task);
}
