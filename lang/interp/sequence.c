#include "lang/interp/sequence.h"

#include "lang/interp/audio.h"
#include "lang/interp/call.h"
#include "lang/interp/channel.h"
#include "lang/interp/curve.h"
#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/loop.h"
#include "lang/interp/message.h"
#include "lang/interp/operators.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/tempo_source.h"
#include "lang/interp/timing.h"
#include "lang/interp/variable.h"
#include "lang/interp/whenever.h"
#include "lang/values/map.h"

enum { SEQUENCE_WEIGHT = 3 };

static void abort_listed(Interpreter *interp, Task *task, const void *reach)
{
    task_abort(interp, task, *(const Reach *)reach, true);
}

static void remove_from(Interpreter *interp, Task *group, const void *label)
{
    if (group->removed.kind != VALUE_TAB) {
        value_store(&interp->heap, &group->removed, value_tab(list_new(&interp->heap, 1)));
    }
    if (group->removed.kind == VALUE_TAB) {
        list_push(&interp->heap, group->removed.list, name_value(label, VALUE_SYMBOL));
    }
}

static void abort_within(Interpreter *interp, Task *task, const void *group_label)
{
    if (task->parent->action && task->parent->action->label == group_label) {
        task_abort(interp, task, REACH_DESCENDANTS, true);
    }
}

static void abort_label(Interpreter *interp, const Action *action, const Text *text, Reach reach)
{
    const Name *const name = name_find(&interp->score->names, text->bytes, text->length_bytes);
    if (!name || !name->label) {
        return;
    }
    ListLink *const tasks = &interp->tasks.labelled[name->label - 1];
    if (!action->within) {
        links_visit(interp, tasks, abort_listed, &reach);
        patch_undo(interp, name);
    } else if (action->within->label) {
        links_visit(interp, &interp->tasks.labelled[action->within->label - 1], remove_from, name);
        links_visit(interp, tasks, abort_within, action->within);
    }
}

static void abort_value(Interpreter *interp, const Action *action, Value target)
{
    const Reach reach = action->attributes ? action->attributes->reach : REACH_DESCENDANTS;
    if (task_of(target)) {
        task_abort(interp, target.task, reach, true);
    } else if (target.kind == VALUE_PROCESS) {
        links_visit(interp, &interp->tasks.instances[target.routine->index], abort_listed, &reach);
    } else if (value_is_text(target)) {
        abort_label(interp, action, target.text, reach);
    }
}

static void perform_abort(Interpreter *interp, Env env, const Action *action)
{
    for (uint32_t i = 0; i < action->items.count; ++i) {
        const Value target = eval(interp, env, action->items.items[i]);
        abort_value(interp, action, target);
        for (uint32_t j = 0;
             target.kind == VALUE_TAB && j < target.list->count && interp_step(interp); ++j) {
            abort_value(interp, action, target.list->items[j]);
        }
    }
}

void perform_atomic(Interpreter *interp, Env env, const Action *action)
{
    switch (action->kind) {
    case ACTION_MESSAGE:
    case ACTION_COMMAND: message_perform(interp, env, action); break;
    case ACTION_ASSIGN: assignment_perform(interp, env, action); break;
    case ACTION_EVALUATE: eval(interp, env, action->value); break;
    case ACTION_ASSERT:
        if (!value_truth(eval(interp, env, action->value))) {
            interp_warn(interp, action->place, "the assertion failed");
        }
        break;
    case ACTION_ABORT: perform_abort(interp, env, action); break;
    case ACTION_TEMPO_VARIABLE: tempo_source_declare(interp, env, action); break;
    case ACTION_PATCH: patch_perform(interp, env, action); break;
    case ACTION_OSC_SEND:
    case ACTION_OSC_RECEIVE:
    case ACTION_OSC_ON:
    case ACTION_OSC_OFF:
    case ACTION_FILE_OPEN:
    case ACTION_FILE_CLOSE: channel_perform(interp, env, action); break;
    default: break;
    }
}

bool passes_guard(Interpreter *interp, Env env, const Action *action)
{
    return !action->attributes || !action->attributes->guard ||
           value_truth(eval(interp, env, action->attributes->guard));
}

const Block *choose_branch(Interpreter *interp, Env env, const Action *action)
{
    const Value selector = action->value ? eval(interp, env, action->value) : UNDEFINED;
    for (uint32_t i = 0; i < action->branch_count && !interp->heap.fault; ++i) {
        const Branch *const branch = &action->branches[i];
        Value test = branch->test ? eval(interp, env, branch->test) : value_boolean(true);
        if (action->value && branch->test) {
            test = value_is_function(test)
                       ? call_value(interp, env, branch->test, test, &selector, 1)
                       : value_boolean(value_compare(&interp->heap, selector, test) == 0);
        }
        if (value_truth(test)) {
            return branch->body;
        }
    }
    return NULL;
}

// Whether the error strategy, or a `kill a of g`, takes this action out.
static bool is_dropped(const Task *task, const Action *action)
{
    const List *const removed = task->removed.kind == VALUE_TAB ? task->removed.list : NULL;
    for (uint32_t i = 0; removed && action->label && i < removed->count; ++i) {
        if (removed->items[i].text == action->label->text) {
            return true;
        }
    }
    if (action->strategy ? action->strategy != STRATEGY_LOCAL : !task->timing.local) {
        return false;
    }
    const bool tight = !task->timing.clock;
    if (tight ? task->position.rounded >= task->timing.tempo_source->mark_beat - BEAT_TOLERANCE
              : !task->missed) {
        return false;
    }
    // A tight block drops its overdue actions one by one.
    const Attributes *const attributes = action->attributes;
    const bool stays_tight = attributes && (attributes->sync || attributes->tempo)
                                 ? attributes->sync == SYNC_TIGHT && !attributes->tempo
                                 : tight;
    return action->kind < ACTION_GROUP || !stays_tight;
}

// Returns whether the task must wait for its children.
static bool await_children(Task *task, const Action *continuation)
{
    const Task *const latest = task_of(task->latest);
    task->awaits_children = continuation->kind == ACTION_AWAIT_END
                                ? latest && !latest->ended
                                : task->children.next->task != NULL;
    task->waiter.node.order = continuation->order;
    return task->awaits_children;
}

static void perform(Interpreter *interp, Task *task, const Action *action)
{
    const uint64_t serials = interp->tasks.serials;
    const int64_t work_left = interp->heap.work_left - interp->workload.extra;
    if (interp->audio.has_leapt) {
        audio_note_action(interp, task);
    }
    if (interp_step(interp) && !is_dropped(task, action) &&
        passes_guard(interp, task_env(task), action)) {
        if (action->kind >= ACTION_GROUP) {
            launch_action(interp, task_env(task), action);
        } else {
            perform_atomic(interp, task_env(task), action);
        }
    }
    workload_note_action(&interp->workload,
                         work_left - (interp->heap.work_left - interp->workload.extra),
                         &action->place);
    Task *const youngest = task->children.previous->task;
    const bool launched = youngest && task_serial(youngest) > serials;
    task->latest = launched ? task_handle(youngest) : UNDEFINED;
    if (launched && action->kind == ACTION_EVALUATE) {
        task_label(interp, youngest, action->label);
    }
}

// Returns false if the task now waits.
static bool run_actions(Interpreter *interp, Task *task)
{
    HeapMark mark = heap_mark(&interp->heap);
    for (const Action *action = NULL; !task->ended && (action = task->next_action);) {
        const bool continues =
            action->kind == ACTION_AWAIT_END || action->kind == ACTION_AWAIT_DESCENDANTS;
        if (!task->waited && (continues || action->delay.amount)) {
            const Span delay = eval_span(interp, task_env(task), action->delay);
            task->waited =
                !task->ended && !interp->heap.fault &&
                (continues ? await_children(task, action) : task_wait(interp, task, delay, action));
            if (task->waited) {
                return false;
            }
        }
        task->waited = false;
        task->next_action = action->next;
        if (action->kind != ACTION_NOTHING && !continues && !task->ended) {
            if (!task_may_go_on(interp, task)) {
                break;
            }
            perform(interp, task, action);
        }
        if (interp->heap.fault && !interp_recover(interp, action->place)) {
            task_end(interp, task);
        }
        heap_sweep(&interp->heap, &mark);
    }
    return true;
}

void sequence_continue(Interpreter *interp, Task *task)
{
    if (!interp_enter(interp, SEQUENCE_WEIGHT)) {
        task_end(interp, task);
        return;
    }
    ++interp->budget.sequence_depth;
    const bool lives_on = task->routine && task->routine->kind == ROUTINE_OBJECT;
    if (run_actions(interp, task) && (!lives_on || task->next_action)) {
        task_end(interp, task);
    }
    --interp->budget.sequence_depth;
    interp->budget.depth -= SEQUENCE_WEIGHT;
}

Value task_start(Interpreter *interp, Task *task, Strategy strategy, const Attributes *attributes)
{
    const Value handle = task_handle(task);
    const bool ready = task_apply(interp, task, strategy, attributes);
    if (interp->heap.fault) {
        task_end(interp, task);
    } else if (ready && !task->ended) {
        switch (task->kind) {
        case TASK_SEQUENCE: sequence_continue(interp, task); break;
        case TASK_LOOP: loop_continue(interp, task); break;
        case TASK_WHENEVER: whenever_start(interp, task); break;
        case TASK_CURVE: curve_start(interp, task); break;
        default: forall_run(interp, task); break;
        }
    }
    task_unpin(interp, task);
    return handle;
}

static void abort_same_action(Interpreter *interp, Task *task, const void *action)
{
    const Action *const newer = action;
    if (task->action == newer || (newer->kind == ACTION_CURVE && newer->is_ramp &&
                                  task->kind == TASK_CURVE && task->action->is_ramp)) {
        task_abort(interp, task, REACH_DESCENDANTS, true);
    }
}

static TaskKind task_kind_of(const Action *action)
{
    switch (action->kind) {
    case ACTION_GROUP:
    case ACTION_CHOOSE: return TASK_SEQUENCE;
    case ACTION_LOOP: return TASK_LOOP;
    case ACTION_WHENEVER: return TASK_WHENEVER;
    case ACTION_CURVE: return TASK_CURVE;
    default: return TASK_HOLDER;
    }
}

Value launch_action(Interpreter *interp, Env env, const Action *action)
{
    const Block *body = action->kind == ACTION_GROUP ? action->body : NULL;
    if (action->kind == ACTION_CHOOSE && !(body = choose_branch(interp, env, action))) {
        return UNDEFINED;
    }
    const bool replaces = action->kind == ACTION_CURVE && action->is_ramp;
    const bool excludes = action->attributes && action->attributes->exclusive &&
                          (action->kind == ACTION_GROUP || action->kind == ACTION_CURVE);
    if (action->label && (replaces || excludes)) {
        links_visit(interp, &interp->tasks.labelled[action->label->label - 1], abort_same_action,
                    action);
    }
    const TaskKind kind = task_kind_of(action);
    Task *const task = task_new(interp, env.task, kind, action);
    if (!task) {
        return UNDEFINED;
    }
    task_label(interp, task, action->label);
    if (body) {
        task->next_action = body->first;
        task_open_scope(interp, task, body->scope, NULL, 0);
    }
    return task_start(interp, task, action->strategy, action->attributes);
}

static Task *body_new(Interpreter *interp, Task *parent, const Block *body, const Value *values,
                      uint32_t count)
{
    Task *const task = task_new(interp, parent, TASK_SEQUENCE, NULL);
    if (task) {
        task->next_action = body->first;
        task_open_scope(interp, task, body->scope, values, count);
    }
    return task;
}

Value launch_body(Interpreter *interp, Task *parent, const Block *body, const Value *values,
                  uint32_t count)
{
    Task *const task = body_new(interp, parent, body, values, count);
    return task ? task_start(interp, task, STRATEGY_INHERITED, NULL) : UNDEFINED;
}

void launch_handler(Interpreter *interp, Task *aborted)
{
    Task *const task = body_new(interp, aborted, aborted->attributes->handler, NULL, 0);
    if (task) {
        task->is_handler = true;
        task_catch_up(interp, task);
        task_start(interp, task, STRATEGY_GLOBAL, NULL);
    }
}
