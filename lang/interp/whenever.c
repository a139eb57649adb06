#include "lang/interp/whenever.h"

#include "lang/interp/eval.h"
#include "lang/interp/list_link.h"
#include "lang/interp/loop.h"
#include "lang/interp/operators.h"
#include "lang/interp/pattern.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/timing.h"
#include "lang/interp/variable.h"

enum { REACTION_WEIGHT = 3 };

ListLink *watchers_new(Interpreter *interp, Task *task, ExprList variables, bool for_tempo)
{
    ListLink *const watchers =
        variables.count ? heap_alloc(&interp->heap, variables.count * sizeof *watchers) : NULL;
    for (uint32_t i = 0; watchers && i < variables.count; ++i) {
        VariableExtras *const extras =
            variable_extras(interp, variable_of(interp, task->frame, variables.items[i]->variable));
        if (!extras) {
            continue;
        }
        ListLink *const head = for_tempo ? &extras->tempo_watchers : &extras->watchers;
        // Two spellings of a system variable are one variable.
        if (head->previous->task != task) {
            link_join(head, &watchers[i], task);
        }
    }
    return watchers;
}

void watchers_free(Interpreter *interp, ListLink *watchers, uint32_t count)
{
    for (uint32_t i = 0; watchers && i < count; ++i) {
        link_leave(&watchers[i]);
    }
    pool_free(&interp->heap.pool, watchers, count * sizeof *watchers);
}

static bool may_launch(const Interpreter *interp, const Task *task)
{
    return task->whenever.launch_instant != interp->instant ||
           (task->attributes && task->attributes->override);
}

static bool is_refractory(Interpreter *interp, Task *task)
{
    Duration pause = task->action->pattern ? task->action->pattern->refractory : (Duration){0};
    if (task->attributes && task->attributes->refractory.amount) {
        pause = task->attributes->refractory;
    }
    if (!pause.amount || !task->whenever.launch_instant) {
        return false;
    }
    const Span span = eval_span(interp, task_env(task), pause);
    const double since = span.unit == UNIT_SECONDS
                             ? interp->timeline.now_s.rounded - task->whenever.launch_s
                             : task->position.rounded - task->whenever.launch_position;
    return since < span.amount - BEAT_TOLERANCE;
}

void whenever_launch(Interpreter *interp, Task *task, const Value *values, uint32_t count)
{
    if (task->ended || !may_launch(interp, task) || is_refractory(interp, task)) {
        return;
    }
    task->whenever.launch_instant = interp->instant;
    task->whenever.launch_s = interp->timeline.now_s.rounded;
    task->whenever.launch_position = task->position.rounded;
    const bool was_reacting = task->reacting;
    task->reacting = true;
    launch_repeat(interp, task, values, count);
    task->reacting = was_reacting;
}

void whenever_wake(Interpreter *interp, Task *task, const void *declaration)
{
    const Action *const action = task->action;
    if (task->ended || task->reacting || (!action->pattern && !may_launch(interp, task))) {
        return;
    }
    if (!interp_step(interp) || !interp_enter(interp, REACTION_WEIGHT)) {
        return;
    }
    task->reacting = true;
    task_catch_up(interp, task);
    // A chain of reactions, each after a tiny delay, is as endless as a loop.
    task->idle_waits = interp->budget.waking_idle_waits;
    if (!task_may_go_on(interp, task)) {
        task_end(interp, task);
    } else if (action->pattern) {
        pattern_offer(interp, task, declaration);
    } else if (value_truth(eval(interp, task_env(task), action->value))) {
        whenever_launch(interp, task, NULL, 0);
    }
    if (task->count_left < 1) {
        task_end(interp, task);
    }
    task->reacting = false;
    interp->budget.depth -= REACTION_WEIGHT;
}

void whenever_start(Interpreter *interp, Task *task)
{
    task->whenever.watchers = watchers_new(interp, task, task->action->items, false);
    if (task->attributes && task->attributes->immediate && !task->action->pattern) {
        whenever_wake(interp, task, NULL);
    }
}
