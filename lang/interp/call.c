#include "lang/interp/call.h"

#include "lang/interp/builtins/builtin.h"
#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/list_link.h"
#include "lang/interp/loop.h"
#include "lang/interp/operators.h"
#include "lang/interp/sequence.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/timing.h"
#include "lang/interp/variable.h"
#include "lang/values/nim.h"

typedef struct CallArguments {
    const Value *values;
    uint32_t count;
    Expr *const *written; // for their names; may be NULL
    const List *closure;  // may be NULL
    Task *object;         // of a method; may be NULL
    const Expr *site;
} CallArguments;

Value *stack_push(Interpreter *interp, uint32_t count)
{
    if (count > MAX_STACKED_VALUES - interp->stack_count) {
        heap_fail(&interp->heap, FAULT_DEPTH);
    }
    if (interp->heap.fault) {
        return NULL;
    }
    interp->stack_count += count;
    return interp->stack + interp->stack_count - count;
}

void stack_pop(Interpreter *interp, uint32_t count)
{
    interp->stack_count -= count;
}

// ---- The bodies of functions ----

static COLD Iteration begin_turns(Interpreter *interp, Env env, const Action *action)
{
    if (action->kind == ACTION_FORALL) {
        return iteration_begin(interp, env, action->value, action->forall_variable_count);
    }
    if (action->attributes && action->attributes->during.amount) {
        const Span during = eval_span(interp, env, action->attributes->during);
        return (Iteration){.count = value_whole(value_real(during.amount))};
    }
    return (Iteration){.count = INT64_MAX};
}

static COLD void run_instant_loop(Interpreter *interp, Env env, const Action *action)
{
    const Attributes *const clauses = action->attributes;
    const bool walks = action->kind == ACTION_FORALL;
    Iteration iteration = begin_turns(interp, env, action);
    HeapMark mark = heap_mark(&interp->heap);
    ++interp->budget.repeat_depth;
    Turns turns = {0};
    while (iteration_next(interp, &iteration) &&
           !(clauses && clauses->until && value_truth(eval(interp, env, clauses->until)))) {
        eval_block(interp, env, action->body, iteration.values,
                   walks ? action->forall_variable_count : 0);
        heap_sweep(&interp->heap, &mark);
        if (!walks) {
            loop_count_turn(interp, env, action, &turns);
        }
    }
    --interp->budget.repeat_depth;
}

static Value run_statements(Interpreter *interp, Env env, const Action *action)
{
    Value result = UNDEFINED;
    bool designated = false;
    for (; action && interp_step(interp); action = action->next) {
        Value value = result;
        if (!passes_guard(interp, env, action)) {
            continue;
        }
        if (action->kind == ACTION_EVALUATE || action->kind == ACTION_RETURN) {
            value = eval(interp, env, action->value);
        } else if (action->kind == ACTION_CHOOSE || action->kind == ACTION_GROUP) {
            const Block *const body =
                action->kind == ACTION_GROUP ? action->body : choose_branch(interp, env, action);
            value = body ? eval_block(interp, env, body, NULL, 0) : result;
        } else if (action->kind == ACTION_LOOP || action->kind == ACTION_FORALL) {
            run_instant_loop(interp, env, action);
        } else {
            perform_atomic(interp, env, action);
        }
        if (!designated || action->kind == ACTION_RETURN) {
            result = value;
        }
        designated |= action->kind == ACTION_RETURN;
    }
    return result;
}

Value eval_block(Interpreter *interp, Env env, const Block *block, const Value *values,
                 uint32_t count)
{
    Frame *const frame =
        block->scope->count ? frame_new(interp, block->scope, env.frame, values, count) : NULL;
    Value result = UNDEFINED;
    if (interp_enter(interp, 1)) {
        result = run_statements(interp, (Env){env.task, frame ? frame : env.frame}, block->first);
        --interp->budget.depth;
    }
    frame_free(interp, frame);
    return result;
}

// ---- Routines ----

Task *current_object(Env env, const Routine *kind)
{
    for (const Frame *frame = env.frame; frame; frame = frame->parent) {
        const Routine *const routine = frame->owner ? frame->owner->routine : NULL;
        if (routine && routine->kind == ROUTINE_OBJECT && (!kind || routine == kind)) {
            return frame->owner;
        }
    }
    for (Task *task = env.task; task; task = task->parent) {
        if (task->routine && task->routine->kind == ROUTINE_OBJECT &&
            (!kind || task->routine == kind)) {
            return task;
        }
    }
    return NULL;
}

// Named arguments take their parameters first, then the others fill what is left, from the left.
static void bind_parameters(const Routine *routine, const CallArguments *arguments, Value *slots)
{
    const uint32_t count = routine->defaults.count;
    for (uint32_t i = 0; i < count; ++i) {
        slots[i] =
            arguments->closure ? arguments->closure->items[1 + i] : (Value){.kind = VALUE_ABSENT};
    }
    for (uint32_t i = 0; arguments->written && i < arguments->count; ++i) {
        const Name *const name = arguments->written[i]->parameter;
        for (uint32_t j = 0; name && j < count; ++j) {
            if (routine->body->scope->locals[j]->name == name) {
                slots[j] = arguments->values[i];
            }
        }
    }
    for (uint32_t i = 0, next = 0; i < arguments->count; ++i) {
        while (next < count && slots[next].kind != VALUE_ABSENT) {
            ++next;
        }
        if (next < count && !(arguments->written && arguments->written[i]->parameter)) {
            slots[next] = arguments->values[i];
        }
    }
}

static void fill_defaults(Interpreter *interp, Env env, const Routine *routine, const Value *slots)
{
    for (uint32_t i = 0; i < routine->defaults.count; ++i) {
        const Expr *const fallback = routine->defaults.items[i];
        if (slots[i].kind == VALUE_ABSENT && fallback) {
            const Value value = eval(interp, env, fallback);
            value_store(&interp->heap, &env.frame->variables[i].value, value);
        }
    }
}

static COLD Value partial_call(Interpreter *interp, const Routine *routine,
                               const CallArguments *arguments, const Value *slots)
{
    List *const closure =
        list_new(&interp->heap, 1 + routine->defaults.count + routine->captured_count);
    list_push(&interp->heap, closure, routine_value(routine));
    list_insert(&interp->heap, closure, 1, slots, routine->defaults.count);
    if (arguments->closure) {
        const uint32_t first = 1 + routine->defaults.count;
        list_insert(&interp->heap, closure, first, arguments->closure->items + first,
                    routine->captured_count);
    }
    return value_list(VALUE_CLOSURE, interp->heap.fault ? NULL : closure);
}

static Value call_function(Interpreter *interp, Env env, const Routine *routine,
                           const CallArguments *arguments, const Value *slots)
{
    for (uint32_t i = 0; i < routine->defaults.count; ++i) {
        if (slots[i].kind == VALUE_ABSENT && !routine->defaults.items[i] && !routine->owner) {
            return partial_call(interp, routine, arguments, slots);
        }
    }
    const Scope *const scope = routine->body->scope;
    env.frame = frame_new(interp, scope, env.frame, slots, routine->defaults.count);
    if (!env.frame) {
        return UNDEFINED;
    }
    for (uint32_t i = 0; arguments->closure && i < routine->captured_count; ++i) {
        value_store(&interp->heap,
                    &env.frame->variables[scope->count - routine->captured_count + i].value,
                    arguments->closure->items[1 + routine->defaults.count + i]);
    }
    ++interp->budget.repeat_depth;
    fill_defaults(interp, env, routine, slots);
    const Value result = run_statements(interp, env, routine->body->first);
    --interp->budget.repeat_depth;
    frame_free(interp, env.frame);
    return result;
}

static void abort_other_instance(Interpreter *interp, Task *task, const void *newest)
{
    for (const Task *ancestor = newest; ancestor; ancestor = ancestor->parent) {
        if (ancestor == task) {
            return;
        }
    }
    task_abort(interp, task, REACH_DESCENDANTS, true);
}

static COLD Value call_process(Interpreter *interp, Env env, const Routine *routine, Task *object,
                               const Value *slots)
{
    Task *const task = task_new(interp, object ? object : env.task, TASK_SEQUENCE, NULL);
    if (!task) {
        return UNDEFINED;
    }
    task->routine = routine;
    task->frame = env.frame;
    task->next_action = routine->body->first;
    task->waiter.node.order = env.task->waiter.node.order;
    if (object) {
        task->idle_waits = env.task->idle_waits;
        task_catch_up(interp, task);
    }
    link_join(&interp->tasks.instances[routine->index], &task->instance, task);
    task_label(interp, task, routine->label);
    task_open_scope(interp, task, routine->body->scope, slots, routine->defaults.count);
    const uint32_t recursive = interp->budget.calls_under_way[routine->index]++ > 0;
    interp->budget.repeat_depth += recursive;
    if (task->owns_frame) {
        fill_defaults(interp, task_env(task), routine, slots);
    }
    if (routine->attributes && routine->attributes->exclusive) {
        links_visit(interp, &interp->tasks.instances[routine->index], abort_other_instance, task);
    }
    task_shorten_ancestry(interp, task);
    const Value handle = task_start(interp, task, routine->strategy, routine->attributes);
    interp->budget.repeat_depth -= recursive;
    --interp->budget.calls_under_way[routine->index];
    return handle;
}

static Value call_routine(Interpreter *interp, Env env, const Routine *routine,
                          const CallArguments *arguments);

// Several kinds of object may have a broadcast of one name.
static COLD Value broadcast(Interpreter *interp, Env env, const Routine *routine,
                            CallArguments arguments)
{
    for (; routine && routine->kind == ROUTINE_BROADCAST; routine = routine->hidden) {
        const Routine *const method = routine_find_method(routine->owner, routine->name);
        const Value objects = live_instances(interp, routine->owner);
        for (uint32_t i = 0; objects.kind == VALUE_TAB && i < objects.list->count; ++i) {
            arguments.object = task_of(objects.list->items[i]);
            if (arguments.object) {
                call_routine(interp, env, method, &arguments);
            }
        }
    }
    return UNDEFINED;
}

static Value call_routine(Interpreter *interp, Env env, const Routine *routine,
                          const CallArguments *arguments)
{
    if (routine->kind == ROUTINE_BROADCAST) {
        return broadcast(interp, env, routine, *arguments);
    }
    Task *object = arguments->object;
    if (routine->owner && !object && !(object = current_object(env, routine->owner))) {
        interp_warn(interp, arguments->site->place, "the method %s needs an object",
                    routine->name->spelling);
        return UNDEFINED;
    }
    Value *const slots = interp_step(interp) ? stack_push(interp, routine->defaults.count) : NULL;
    if (!slots) {
        return UNDEFINED;
    }
    bind_parameters(routine, arguments, slots);
    env.frame = object ? object->frame : NULL;
    if (object) {
        ++object->pins;
    }
    const Value result = routine->kind == ROUTINE_FUNCTION
                             ? call_function(interp, env, routine, arguments, slots)
                             : call_process(interp, env, routine, object, slots);
    if (object) {
        task_unpin(interp, object);
    }
    stack_pop(interp, routine->defaults.count);
    return result;
}

// ---- Any value that can be called ----

static COLD Value call_builtin_closure(Interpreter *interp, Env env, const CallArguments *arguments)
{
    const List *const closure = arguments->closure;
    const uint32_t count = closure->count - 1 + arguments->count;
    Value *const all = stack_push(interp, count);
    if (!all) {
        return UNDEFINED;
    }
    for (uint32_t i = 0; i < count; ++i) {
        all[i] = i + 1 < closure->count ? closure->items[i + 1]
                                        : arguments->values[i + 1 - closure->count];
    }
    const Value result = builtin_call(interp, env, arguments->site, closure->items[0], all, count);
    stack_pop(interp, count);
    return result;
}

static COLD Value look_up(Interpreter *interp, Value callee, const CallArguments *arguments)
{
    const Place place = arguments->site->place;
    if (arguments->count == 1 && (callee.kind == VALUE_MAP || callee.kind == VALUE_TAB)) {
        return index_value(interp, callee, arguments->values[0], place);
    }
    if (callee.kind == VALUE_NIM && arguments->count == 1 &&
        value_is_number(arguments->values[0])) {
        return nim_at(&interp->heap, callee.list, value_number(arguments->values[0]));
    }
    if (callee.kind == VALUE_NIM || callee.kind == VALUE_MAP) {
        interp_warn(interp, place, "%s takes one %s", value_kind_name(callee),
                    callee.kind == VALUE_NIM ? "number" : "key");
    } else {
        interp_warn(interp, place, "%s cannot be called", value_kind_name(callee));
    }
    return UNDEFINED;
}

static Value dispatch(Interpreter *interp, Env env, Value callee, CallArguments *arguments)
{
    if (callee.kind == VALUE_CLOSURE) {
        arguments->closure = callee.list;
        callee = callee.list->items[0];
    }
    if (!interp_enter(interp, 2)) {
        return UNDEFINED;
    }
    Value result;
    if (callee.kind == VALUE_FUNCTION || callee.kind == VALUE_PROCESS) {
        result = call_routine(interp, env, callee.routine, arguments);
    } else if (callee.kind != VALUE_BUILTIN) {
        result = look_up(interp, callee, arguments);
    } else if (arguments->closure) {
        result = call_builtin_closure(interp, env, arguments);
    } else {
        result =
            builtin_call(interp, env, arguments->site, callee, arguments->values, arguments->count);
    }
    interp->budget.depth -= 2;
    return result;
}

Value call_value(Interpreter *interp, Env env, const Expr *site, Value callee,
                 const Value *arguments, uint32_t count)
{
    return dispatch(interp, env, callee,
                    &(CallArguments){.values = arguments, .count = count, .site = site});
}

Value eval_call(Interpreter *interp, Env env, const Expr *call)
{
    const uint32_t count = call->count - 1;
    Value callee = eval(interp, env, call->operands[0]);
    Value *const values = stack_push(interp, count);
    if (!values) {
        return UNDEFINED;
    }
    for (uint32_t i = 0; i < count; ++i) {
        values[i] = eval(interp, env, call->operands[i + 1]);
    }
    CallArguments arguments = {
        .values = values, .count = count, .written = call->operands + 1, .site = call};
    Task *const object = call->kind == EXPR_METHOD ? task_of(values[0]) : NULL;
    const Routine *const method = object ? routine_find_method(object->routine, call->name) : NULL;
    if (method) {
        callee = routine_value(method);
        arguments = (CallArguments){values + 1, count - 1, call->operands + 2, NULL, object, call};
    } else if (call->kind == EXPR_METHOD && callee.kind == VALUE_UNDEFINED) {
        interp_warn(interp, call->place, "%s has no method %s",
                    values[0].kind == VALUE_HANDLE && !object ? "an object that has ended"
                                                              : value_kind_name(values[0]),
                    call->name->spelling);
        stack_pop(interp, count);
        return UNDEFINED;
    }
    const Value result = dispatch(interp, env, callee, &arguments);
    stack_pop(interp, count);
    return result;
}

Value eval_lambda(Interpreter *interp, Env env, const Expr *lambda)
{
    const Routine *const routine = lambda->routine;
    List *const closure = list_new(&interp->heap, 1 + routine->defaults.count + lambda->count);
    list_push(&interp->heap, closure, routine_value(routine));
    for (uint32_t i = 0; i < routine->defaults.count; ++i) {
        list_push(&interp->heap, closure, (Value){.kind = VALUE_ABSENT});
    }
    for (uint32_t i = 0; i < lambda->count; ++i) {
        list_push(&interp->heap, closure, eval(interp, env, lambda->operands[i]));
    }
    return value_list(VALUE_CLOSURE, interp->heap.fault ? NULL : closure);
}
