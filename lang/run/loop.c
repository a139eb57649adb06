// Loops and forall.
#include "lang/eval/eval.h"

#include <math.h>

void launch_repeat(Performance *run, Task *task, const Value *values, uint32_t count)
{
    if (task->attributes && task->attributes->exclusive && task_of(task->latest)) {
        task_abort(run, task->latest.task, REACH_DESCENDANTS, true);
    }
    if (!task->ended) {
        task->latest = launch_body(run, task, task->action->body, values, count);
    }
}

static bool names_an_end(const Task *task)
{
    return task->attributes && (task->attributes->until || isfinite(task->count_left));
}

// Returns whether another iteration is due at once.
static bool iterate(Performance *run, Task *task)
{
    const Action *const action = task->action;
    if (!task_may_go_on(run, task)) {
        task_end(run, task);
        return false;
    }
    launch_repeat(run, task, NULL, 0);
    if (task->count_left < 1) {
        task_end(run, task);
    }
    const Span period = task->ended ? (Span){0} : eval_span(run, task_env(task), action->period);
    if (run->heap.fault) {
        task_end(run, task);
    }
    if (task->ended) {
        return false;
    }
    // A loose loop drifts from the score, so only its first turn has a written place.
    task->ideal_beat = period.amount > 0 ? NAN : task->ideal_beat;
    return !task_wait(run, task, period, action);
}

void loop_continue(Performance *run, Task *task)
{
    HeapMark mark = heap_mark(&run->heap);
    if (!iterate(run, task)) {
        return;
    }
    ++run->repeat_depth;
    for (uint32_t repeats = 1; iterate(run, task); ++repeats) {
        heap_sweep(&run->heap, &mark);
        if (repeats == MOST_IDLE_REPEATS - 1 && !names_an_end(task)) {
            run_warn(
                run, task->action->place,
                "this loop is stopped: its period is 0, and it reached the limit of %d turns in "
                "one instant",
                MOST_IDLE_REPEATS);
            task_end(run, task);
            break;
        }
    }
    --run->repeat_depth;
}

void forall_run(Performance *run, Task *task)
{
    const Action *const action = task->action;
    Walk walk = walk_begin(run, task_env(task), action->value, action->forall_variable_count);
    HeapMark mark = heap_mark(&run->heap);
    ++run->repeat_depth;
    while (!task->ended && walk_next(run, &walk) && task_may_go_on(run, task)) {
        launch_body(run, task, action->body, walk.values, action->forall_variable_count);
        heap_sweep(&run->heap, &mark);
    }
    --run->repeat_depth;
    task_end(run, task);
}
