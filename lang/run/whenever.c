// Reactions to assignments.
#include "lang/eval/eval.h"

enum { REACTION_WEIGHT = 3 };

Member *watchers_new(Performance *run, Task *task, ExprList variables, bool for_tempo)
{
    Member *const watchers =
        variables.count ? heap_alloc(&run->heap, variables.count * sizeof *watchers) : NULL;
    for (uint32_t i = 0; watchers && i < variables.count; ++i) {
        Extras *const extras =
            variable_extras(run, variable_of(run, task->frame, variables.items[i]->variable));
        Member *const head = !extras     ? NULL
                             : for_tempo ? &extras->tempo_watchers
                                         : &extras->watchers;
        // Two spellings of a system variable are one variable.
        if (head && head->previous->task != task) {
            member_join(head, &watchers[i], task);
        }
    }
    return watchers;
}

void watchers_free(Performance *run, Member *watchers, uint32_t count)
{
    for (uint32_t i = 0; watchers && i < count; ++i) {
        member_leave(&watchers[i]);
    }
    pool_free(&run->heap.pool, watchers, count * sizeof *watchers);
}

static bool may_launch(const Performance *run, const Task *task)
{
    return task->whenever.launch_instant != run->instant ||
           (task->attributes && task->attributes->override);
}

static bool is_refractory(Performance *run, Task *task)
{
    Duration pause = task->action->pattern ? task->action->pattern->refractory : (Duration){0};
    if (task->attributes && task->attributes->refractory.amount) {
        pause = task->attributes->refractory;
    }
    if (!pause.amount || !task->whenever.launch_instant) {
        return false;
    }
    const Span span = eval_span(run, task_env(task), pause);
    const double since = span.unit == UNIT_SECONDS
                             ? (double)run->timeline.now_s - task->whenever.launch_s
                             : (double)task->position - task->whenever.launch_position;
    return since < span.amount - BEAT_TOLERANCE;
}

void whenever_launch(Performance *run, Task *task, const Value *values, uint32_t count)
{
    if (task->ended || !may_launch(run, task) || is_refractory(run, task)) {
        return;
    }
    task->whenever.launch_instant = run->instant;
    task->whenever.launch_s = (double)run->timeline.now_s;
    task->whenever.launch_position = (double)task->position;
    const bool was_reacting = task->reacting;
    task->reacting = true;
    launch_repeat(run, task, values, count);
    task->reacting = was_reacting;
}

void whenever_wake(Performance *run, Task *task, const void *declaration)
{
    const Action *const action = task->action;
    if (task->ended || task->reacting || (!action->pattern && !may_launch(run, task)) ||
        !run_step(run) || !run_enter(run, REACTION_WEIGHT)) {
        return;
    }
    task->reacting = true;
    task_catch_up(run, task);
    // A chain of reactions, each after a tiny delay, is as endless as a loop.
    task->idle_waits = run->waking_idle_waits;
    if (!task_may_go_on(run, task)) {
        task_end(run, task);
    } else if (action->pattern) {
        pattern_offer(run, task, declaration);
    } else if (value_truth(eval(run, task_env(task), action->value))) {
        whenever_launch(run, task, NULL, 0);
    }
    if (task->count_left < 1) {
        task_end(run, task);
    }
    task->reacting = false;
    run->depth -= REACTION_WEIGHT;
}

void whenever_start(Performance *run, Task *task)
{
    task->whenever.watchers = watchers_new(run, task, task->action->items, false);
    if (task->attributes && task->attributes->immediate && !task->action->pattern) {
        whenever_wake(run, task, NULL);
    }
}
