// Runs the actions of a block one after the other, and launches compound ones.
#include "lang/eval/eval.h"
#include "lang/values/map.h"

enum { SEQUENCE_WEIGHT = 3 };

static void abort_member(Performance *run, Task *task, const void *reach)
{
    task_abort(run, task, *(const Reach *)reach, true);
}

static void remove_from(Performance *run, Task *group, const void *label)
{
    if (group->removed.kind != VALUE_TAB) {
        value_store(&run->heap, &group->removed, value_tab(list_new(&run->heap, 1)));
    }
    if (group->removed.kind == VALUE_TAB) {
        list_push(&run->heap, group->removed.list, name_value(label, VALUE_SYMBOL));
    }
}

static void abort_within(Performance *run, Task *task, const void *group_label)
{
    if (task->parent->action && task->parent->action->label == group_label) {
        task_abort(run, task, REACH_DESCENDANTS, true);
    }
}

static void abort_label(Performance *run, const Action *action, const Text *text, Reach reach)
{
    const Name *const name = name_find(&run->score->names, text->bytes, text->length_bytes);
    if (!name || !name->label) {
        return;
    }
    Member *const tasks = &run->labelled[name->label - 1];
    if (!action->within) {
        members_visit(run, tasks, abort_member, &reach);
        patch_undo(run, name);
    } else if (action->within->label) {
        members_visit(run, &run->labelled[action->within->label - 1], remove_from, name);
        members_visit(run, tasks, abort_within, action->within);
    }
}

static void abort_value(Performance *run, const Action *action, Value target)
{
    const Reach reach = action->attributes ? action->attributes->reach : REACH_DESCENDANTS;
    if (task_of(target)) {
        task_abort(run, target.task, reach, true);
    } else if (target.kind == VALUE_PROCESS) {
        members_visit(run, &run->instances[target.routine->index], abort_member, &reach);
    } else if (value_is_text(target)) {
        abort_label(run, action, target.text, reach);
    }
}

static void perform_abort(Performance *run, Env env, const Action *action)
{
    for (uint32_t i = 0; i < action->items.count; ++i) {
        const Value target = eval(run, env, action->items.items[i]);
        abort_value(run, action, target);
        for (uint32_t j = 0; target.kind == VALUE_TAB && j < target.list->count && run_step(run);
             ++j) {
            abort_value(run, action, target.list->items[j]);
        }
    }
}

void perform_atomic(Performance *run, Env env, const Action *action)
{
    switch (action->kind) {
    case ACTION_MESSAGE:
    case ACTION_COMMAND: message_perform(run, env, action); break;
    case ACTION_ASSIGN: assignment_perform(run, env, action); break;
    case ACTION_EVALUATE: eval(run, env, action->value); break;
    case ACTION_ASSERT:
        if (!value_truth(eval(run, env, action->value))) {
            run_warn(run, action->place, "the assertion failed");
        }
        break;
    case ACTION_ABORT: perform_abort(run, env, action); break;
    case ACTION_TEMPO_VARIABLE: leader_declare(run, env, action); break;
    case ACTION_PATCH: patch_perform(run, env, action); break;
    case ACTION_OSC_SEND:
    case ACTION_OSC_RECEIVE:
    case ACTION_OSC_ON:
    case ACTION_OSC_OFF:
    case ACTION_FILE_OPEN:
    case ACTION_FILE_CLOSE: channel_perform(run, env, action); break;
    default: break;
    }
}

bool passes_guard(Performance *run, Env env, const Action *action)
{
    return !action->attributes || !action->attributes->guard ||
           value_truth(eval(run, env, action->attributes->guard));
}

const Block *choose_branch(Performance *run, Env env, const Action *action)
{
    const Value selector = action->value ? eval(run, env, action->value) : UNDEFINED;
    for (uint32_t i = 0; i < action->branch_count && !run->heap.fault; ++i) {
        const Branch *const branch = &action->branches[i];
        Value test = branch->test ? eval(run, env, branch->test) : value_boolean(true);
        if (action->value && branch->test) {
            test = value_is_function(test)
                       ? call_value(run, env, branch->test, test, &selector, 1)
                       : value_boolean(value_compare(&run->heap, selector, test) == 0);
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
    if (tight ? task->position >= task->timing.leader->mark_beat - BEAT_TOLERANCE : !task->missed) {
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

static void perform(Performance *run, Task *task, const Action *action)
{
    const uint64_t serials = run->task_serials;
    if (run_step(run) && !is_dropped(task, action) && passes_guard(run, task_env(task), action)) {
        if (action->kind >= ACTION_GROUP) {
            launch_action(run, task_env(task), action);
        } else {
            perform_atomic(run, task_env(task), action);
        }
    }
    Task *const youngest = task->children.previous->task;
    const bool launched = youngest && task_serial(youngest) > serials;
    task->latest = launched ? task_handle(youngest) : UNDEFINED;
    if (launched && action->kind == ACTION_EVALUATE) {
        task_label(run, youngest, action->label);
    }
}

// Returns false if the task now waits.
static bool run_actions(Performance *run, Task *task)
{
    HeapMark mark = heap_mark(&run->heap);
    for (const Action *action = NULL; !task->ended && (action = task->next_action);) {
        const bool continues =
            action->kind == ACTION_AWAIT_END || action->kind == ACTION_AWAIT_DESCENDANTS;
        if (!task->waited && (continues || action->delay.amount)) {
            const Span delay = eval_span(run, task_env(task), action->delay);
            task->waited =
                !task->ended && !run->heap.fault &&
                (continues ? await_children(task, action) : task_wait(run, task, delay, action));
            if (task->waited) {
                return false;
            }
        }
        task->waited = false;
        task->next_action = action->next;
        if (action->kind != ACTION_NOTHING && !continues && !task->ended) {
            if (!task_may_go_on(run, task)) {
                break;
            }
            perform(run, task, action);
        }
        if (run->heap.fault && !run_recover(run, action->place)) {
            task_end(run, task);
        }
        heap_sweep(&run->heap, &mark);
    }
    return true;
}

void sequence_continue(Performance *run, Task *task)
{
    if (!run_enter(run, SEQUENCE_WEIGHT)) {
        task_end(run, task);
        return;
    }
    ++run->sequence_depth;
    const bool lives_on = task->routine && task->routine->kind == ROUTINE_OBJECT;
    if (run_actions(run, task) && (!lives_on || task->next_action)) {
        task_end(run, task);
    }
    --run->sequence_depth;
    run->depth -= SEQUENCE_WEIGHT;
}

Value task_start(Performance *run, Task *task, Strategy strategy, const Attributes *attributes)
{
    const Value handle = task_handle(task);
    const bool ready = task_apply(run, task, strategy, attributes);
    if (run->heap.fault) {
        task_end(run, task);
    } else if (ready && !task->ended) {
        switch (task->kind) {
        case TASK_SEQUENCE: sequence_continue(run, task); break;
        case TASK_LOOP: loop_continue(run, task); break;
        case TASK_WHENEVER: whenever_start(run, task); break;
        case TASK_CURVE: curve_start(run, task); break;
        default: forall_run(run, task); break;
        }
    }
    task_unpin(run, task);
    return handle;
}

static void abort_same_action(Performance *run, Task *task, const void *action)
{
    const Action *const newer = action;
    if (task->action == newer || (newer->kind == ACTION_CURVE && newer->is_ramp &&
                                  task->kind == TASK_CURVE && task->action->is_ramp)) {
        task_abort(run, task, REACH_DESCENDANTS, true);
    }
}

Value launch_action(Performance *run, Env env, const Action *action)
{
    const Block *body = action->kind == ACTION_GROUP ? action->body : NULL;
    if (action->kind == ACTION_CHOOSE && !(body = choose_branch(run, env, action))) {
        return UNDEFINED;
    }
    const bool replaces = action->kind == ACTION_CURVE && action->is_ramp;
    const bool excludes = action->attributes && action->attributes->exclusive &&
                          (action->kind == ACTION_GROUP || action->kind == ACTION_CURVE);
    if (action->label && (replaces || excludes)) {
        members_visit(run, &run->labelled[action->label->label - 1], abort_same_action, action);
    }
    const TaskKind kind = body                              ? TASK_SEQUENCE
                          : action->kind == ACTION_LOOP     ? TASK_LOOP
                          : action->kind == ACTION_WHENEVER ? TASK_WHENEVER
                          : action->kind == ACTION_CURVE    ? TASK_CURVE
                                                            : TASK_HOLDER;
    Task *const task = task_new(run, env.task, kind, action);
    if (!task) {
        return UNDEFINED;
    }
    task_label(run, task, action->label);
    if (body) {
        task->next_action = body->first;
        task_open_scope(run, task, body->scope, NULL, 0);
    }
    return task_start(run, task, action->strategy, action->attributes);
}

static Task *body_new(Performance *run, Task *parent, const Block *body, const Value *values,
                      uint32_t count)
{
    Task *const task = task_new(run, parent, TASK_SEQUENCE, NULL);
    if (task) {
        task->next_action = body->first;
        task_open_scope(run, task, body->scope, values, count);
    }
    return task;
}

Value launch_body(Performance *run, Task *parent, const Block *body, const Value *values,
                  uint32_t count)
{
    Task *const task = body_new(run, parent, body, values, count);
    return task ? task_start(run, task, STRATEGY_INHERITED, NULL) : UNDEFINED;
}

void launch_handler(Performance *run, Task *aborted)
{
    Task *const task = body_new(run, aborted, aborted->attributes->handler, NULL, 0);
    if (task) {
        task->is_handler = true;
        task_catch_up(run, task);
        task_start(run, task, STRATEGY_GLOBAL, NULL);
    }
}
