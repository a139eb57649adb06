// Calls of functions, processes and methods; and the bodies of functions.
#include "lang/builtins/builtin.h"
#include "lang/values/nim.h"

typedef struct Arguments {
    const Value *values;
    uint32_t count;
    Expr *const *written; // for their names; may be NULL
    const List *closure;  // may be NULL
    Task *object;         // of a method; may be NULL
    const Expr *site;
} Arguments;

Value *stack_push(Performance *run, uint32_t count)
{
    if (count > MAX_STACKED_VALUES - run->stack_count) {
        heap_fail(&run->heap, FAULT_DEPTH);
    }
    if (run->heap.fault) {
        return NULL;
    }
    run->stack_count += count;
    return run->stack + run->stack_count - count;
}

void stack_pop(Performance *run, uint32_t count)
{
    run->stack_count -= count;
}

// ---- The bodies of functions ----

static COLD void run_instant_loop(Performance *run, Env env, const Action *action)
{
    const Attributes *const clauses = action->attributes;
    const bool walks = action->kind == ACTION_FORALL;
    Walk walk = {.count = INT64_MAX};
    if (walks) {
        walk = walk_begin(run, env, action->value, action->forall_variable_count);
    } else if (clauses && clauses->during.amount) {
        walk.count = value_whole(value_real(eval_span(run, env, clauses->during).amount));
    }
    HeapMark mark = heap_mark(&run->heap);
    ++run->repeat_depth;
    Turns turns = {0};
    while (walk_next(run, &walk) &&
           !(clauses && clauses->until && value_truth(eval(run, env, clauses->until)))) {
        eval_block(run, env, action->body, walk.values, walks ? action->forall_variable_count : 0);
        heap_sweep(&run->heap, &mark);
        if (!walks) {
            loop_count_turn(run, env, action, &turns);
        }
    }
    --run->repeat_depth;
}

static Value run_statements(Performance *run, Env env, const Action *action)
{
    Value result = UNDEFINED;
    bool designated = false;
    for (; action && run_step(run); action = action->next) {
        Value value = result;
        if (!passes_guard(run, env, action)) {
            continue;
        }
        if (action->kind == ACTION_EVALUATE || action->kind == ACTION_RETURN) {
            value = eval(run, env, action->value);
        } else if (action->kind == ACTION_CHOOSE || action->kind == ACTION_GROUP) {
            const Block *const body =
                action->kind == ACTION_GROUP ? action->body : choose_branch(run, env, action);
            value = body ? eval_block(run, env, body, NULL, 0) : result;
        } else if (action->kind == ACTION_LOOP || action->kind == ACTION_FORALL) {
            run_instant_loop(run, env, action);
        } else {
            perform_atomic(run, env, action);
        }
        result = designated && action->kind != ACTION_RETURN ? result : value;
        designated |= action->kind == ACTION_RETURN;
    }
    return result;
}

Value eval_block(Performance *run, Env env, const Block *block, const Value *values, uint32_t count)
{
    Frame *const frame =
        block->scope->count ? frame_new(run, block->scope, env.frame, values, count) : NULL;
    Value result = UNDEFINED;
    if (run_enter(run, 1)) {
        result = run_statements(run, (Env){env.task, frame ? frame : env.frame}, block->first);
        --run->depth;
    }
    frame_free(run, frame);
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
static void bind_parameters(const Routine *routine, const Arguments *arguments, Value *slots)
{
    const uint32_t count = routine->defaults.count;
    for (uint32_t i = 0; i < count; ++i) {
        slots[i] =
            arguments->closure ? arguments->closure->items[1 + i] : (Value){.kind = VALUE_ABSENT};
    }
    for (uint32_t i = 0; arguments->written && i < arguments->count; ++i) {
        const Name *const name = arguments->written[i]->parameter;
        for (uint32_t j = 0; name && j < count; ++j) {
            slots[j] =
                routine->body->scope->locals[j]->name == name ? arguments->values[i] : slots[j];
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

static void fill_defaults(Performance *run, Env env, const Routine *routine, const Value *slots)
{
    for (uint32_t i = 0; i < routine->defaults.count; ++i) {
        const Expr *const fallback = routine->defaults.items[i];
        if (slots[i].kind == VALUE_ABSENT && fallback) {
            const Value value = eval(run, env, fallback);
            value_store(&run->heap, &env.frame->variables[i].value, value);
        }
    }
}

static COLD Value partial_call(Performance *run, const Routine *routine, const Arguments *arguments,
                               const Value *slots)
{
    List *const closure =
        list_new(&run->heap, 1 + routine->defaults.count + routine->captured_count);
    list_push(&run->heap, closure, routine_value(routine));
    list_insert(&run->heap, closure, 1, slots, routine->defaults.count);
    if (arguments->closure) {
        const uint32_t first = 1 + routine->defaults.count;
        list_insert(&run->heap, closure, first, arguments->closure->items + first,
                    routine->captured_count);
    }
    return value_list(VALUE_CLOSURE, run->heap.fault ? NULL : closure);
}

static Value call_function(Performance *run, Env env, const Routine *routine,
                           const Arguments *arguments, const Value *slots)
{
    for (uint32_t i = 0; i < routine->defaults.count; ++i) {
        if (slots[i].kind == VALUE_ABSENT && !routine->defaults.items[i] && !routine->owner) {
            return partial_call(run, routine, arguments, slots);
        }
    }
    const Scope *const scope = routine->body->scope;
    env.frame = frame_new(run, scope, env.frame, slots, routine->defaults.count);
    if (!env.frame) {
        return UNDEFINED;
    }
    for (uint32_t i = 0; arguments->closure && i < routine->captured_count; ++i) {
        value_store(&run->heap,
                    &env.frame->variables[scope->count - routine->captured_count + i].value,
                    arguments->closure->items[1 + routine->defaults.count + i]);
    }
    ++run->repeat_depth;
    fill_defaults(run, env, routine, slots);
    const Value result = run_statements(run, env, routine->body->first);
    --run->repeat_depth;
    frame_free(run, env.frame);
    return result;
}

static void abort_other_instance(Performance *run, Task *task, const void *newest)
{
    for (const Task *ancestor = newest; ancestor; ancestor = ancestor->parent) {
        if (ancestor == task) {
            return;
        }
    }
    task_abort(run, task, REACH_DESCENDANTS, true);
}

static COLD Value call_process(Performance *run, Env env, const Routine *routine, Task *object,
                               const Value *slots)
{
    Task *const task = task_new(run, object ? object : env.task, TASK_SEQUENCE, NULL);
    if (!task) {
        return UNDEFINED;
    }
    task->routine = routine;
    task->frame = env.frame;
    task->next_action = routine->body->first;
    task->waiter.node.order = env.task->waiter.node.order;
    if (object) {
        task->idle_waits = env.task->idle_waits;
        task_catch_up(run, task);
    }
    member_join(&run->instances[routine->index], &task->instance, task);
    task_label(run, task, routine->label);
    task_open_scope(run, task, routine->body->scope, slots, routine->defaults.count);
    const uint32_t recursive = run->calls_under_way[routine->index]++ > 0;
    run->repeat_depth += recursive;
    if (task->owns_frame) {
        fill_defaults(run, task_env(task), routine, slots);
    }
    if (routine->attributes && routine->attributes->exclusive) {
        members_visit(run, &run->instances[routine->index], abort_other_instance, task);
    }
    task_shorten_ancestry(run, task);
    const Value handle = task_start(run, task, routine->strategy, routine->attributes);
    run->repeat_depth -= recursive;
    --run->calls_under_way[routine->index];
    return handle;
}

static Value call_routine(Performance *run, Env env, const Routine *routine,
                          const Arguments *arguments);

// Several kinds of object may have a broadcast of one name.
static COLD Value broadcast(Performance *run, Env env, const Routine *routine, Arguments arguments)
{
    for (; routine && routine->kind == ROUTINE_BROADCAST; routine = routine->hidden) {
        const Routine *const method = routine_find_method(routine->owner, routine->name);
        const Value objects = live_instances(run, routine->owner);
        for (uint32_t i = 0; objects.kind == VALUE_TAB && i < objects.list->count; ++i) {
            arguments.object = task_of(objects.list->items[i]);
            if (arguments.object) {
                call_routine(run, env, method, &arguments);
            }
        }
    }
    return UNDEFINED;
}

static Value call_routine(Performance *run, Env env, const Routine *routine,
                          const Arguments *arguments)
{
    if (routine->kind == ROUTINE_BROADCAST) {
        return broadcast(run, env, routine, *arguments);
    }
    Task *object = arguments->object;
    if (routine->owner && !object && !(object = current_object(env, routine->owner))) {
        run_warn(run, arguments->site->place, "the method %s needs an object",
                 routine->name->spelling);
        return UNDEFINED;
    }
    Value *const slots = run_step(run) ? stack_push(run, routine->defaults.count) : NULL;
    if (!slots) {
        return UNDEFINED;
    }
    bind_parameters(routine, arguments, slots);
    env.frame = object ? object->frame : NULL;
    if (object) {
        ++object->pins;
    }
    const Value result = routine->kind == ROUTINE_FUNCTION
                             ? call_function(run, env, routine, arguments, slots)
                             : call_process(run, env, routine, object, slots);
    if (object) {
        task_unpin(run, object);
    }
    stack_pop(run, routine->defaults.count);
    return result;
}

// ---- Any value that can be called ----

static COLD Value call_builtin_closure(Performance *run, Env env, const Arguments *arguments)
{
    const List *const closure = arguments->closure;
    const uint32_t count = closure->count - 1 + arguments->count;
    Value *const all = stack_push(run, count);
    if (!all) {
        return UNDEFINED;
    }
    for (uint32_t i = 0; i < count; ++i) {
        all[i] = i + 1 < closure->count ? closure->items[i + 1]
                                        : arguments->values[i + 1 - closure->count];
    }
    const Value result = builtin_call(run, env, arguments->site, closure->items[0], all, count);
    stack_pop(run, count);
    return result;
}

static COLD Value look_up(Performance *run, Value callee, const Arguments *arguments)
{
    const Place place = arguments->site->place;
    if (arguments->count == 1 && (callee.kind == VALUE_MAP || callee.kind == VALUE_TAB)) {
        return index_value(run, callee, arguments->values[0], place);
    }
    if (callee.kind == VALUE_NIM && arguments->count == 1 &&
        value_is_number(arguments->values[0])) {
        return nim_at(&run->heap, callee.list, value_number(arguments->values[0]));
    }
    if (callee.kind == VALUE_NIM || callee.kind == VALUE_MAP) {
        run_warn(run, place, "%s takes one %s", value_kind_name(callee),
                 callee.kind == VALUE_NIM ? "number" : "key");
    } else {
        run_warn(run, place, "%s cannot be called", value_kind_name(callee));
    }
    return UNDEFINED;
}

static Value dispatch(Performance *run, Env env, Value callee, Arguments *arguments)
{
    if (callee.kind == VALUE_CLOSURE) {
        arguments->closure = callee.list;
        callee = callee.list->items[0];
    }
    if (!run_enter(run, 2)) {
        return UNDEFINED;
    }
    const Value result = callee.kind == VALUE_FUNCTION || callee.kind == VALUE_PROCESS
                             ? call_routine(run, env, callee.routine, arguments)
                         : callee.kind != VALUE_BUILTIN ? look_up(run, callee, arguments)
                         : arguments->closure           ? call_builtin_closure(run, env, arguments)
                                              : builtin_call(run, env, arguments->site, callee,
                                                             arguments->values, arguments->count);
    run->depth -= 2;
    return result;
}

Value call_value(Performance *run, Env env, const Expr *site, Value callee, const Value *arguments,
                 uint32_t count)
{
    return dispatch(run, env, callee,
                    &(Arguments){.values = arguments, .count = count, .site = site});
}

Value eval_call(Performance *run, Env env, const Expr *call)
{
    const uint32_t count = call->count - 1;
    Value callee = eval(run, env, call->operands[0]);
    Value *const values = stack_push(run, count);
    if (!values) {
        return UNDEFINED;
    }
    for (uint32_t i = 0; i < count; ++i) {
        values[i] = eval(run, env, call->operands[i + 1]);
    }
    Arguments arguments = {
        .values = values, .count = count, .written = call->operands + 1, .site = call};
    Task *const object = call->kind == EXPR_METHOD ? task_of(values[0]) : NULL;
    const Routine *const method = object ? routine_find_method(object->routine, call->name) : NULL;
    if (method) {
        callee = routine_value(method);
        arguments = (Arguments){values + 1, count - 1, call->operands + 2, NULL, object, call};
    } else if (call->kind == EXPR_METHOD && callee.kind == VALUE_UNDEFINED) {
        run_warn(run, call->place, "%s has no method %s",
                 values[0].kind == VALUE_HANDLE && !object ? "an object that has ended"
                                                           : value_kind_name(values[0]),
                 call->name->spelling);
        stack_pop(run, count);
        return UNDEFINED;
    }
    const Value result = dispatch(run, env, callee, &arguments);
    stack_pop(run, count);
    return result;
}

Value eval_lambda(Performance *run, Env env, const Expr *lambda)
{
    const Routine *const routine = lambda->routine;
    List *const closure = list_new(&run->heap, 1 + routine->defaults.count + lambda->count);
    list_push(&run->heap, closure, routine_value(routine));
    for (uint32_t i = 0; i < routine->defaults.count; ++i) {
        list_push(&run->heap, closure, (Value){.kind = VALUE_ABSENT});
    }
    for (uint32_t i = 0; i < lambda->count; ++i) {
        list_push(&run->heap, closure, eval(run, env, lambda->operands[i]));
    }
    return value_list(VALUE_CLOSURE, run->heap.fault ? NULL : closure);
}
