#include "lang/interp/variable.h"

#include "lang/interp/audio.h"
#include "lang/interp/call.h"
#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/list_link.h"
#include "lang/interp/operators.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/tempo_source.h"
#include "lang/interp/timing.h"
#include "lang/interp/whenever.h"
#include "lang/values/map.h"

static size_t frame_bytes(const Scope *scope)
{
    return sizeof(Frame) + scope->count * sizeof(Variable);
}

Frame *frame_new(Interpreter *interp, const Scope *scope, Frame *parent, const Value *values,
                 uint32_t count)
{
    Frame *const frame = heap_alloc(&interp->heap, frame_bytes(scope));
    if (frame) {
        frame->scope = scope;
        frame->parent = parent;
        interp->heap.work_left -= scope->count / 4;
        for (uint32_t i = 0; i < count; ++i) {
            if (values[i].kind != VALUE_ABSENT) {
                value_store(&interp->heap, &frame->variables[i].value, values[i]);
            }
        }
    }
    return frame;
}

void frame_free(Interpreter *interp, Frame *frame)
{
    if (frame) {
        for (uint32_t i = 0; i < frame->scope->count; ++i) {
            variable_clear(interp, &frame->variables[i]);
        }
        pool_free(&interp->heap.pool, frame, frame_bytes(frame->scope));
    }
}

VariableExtras *variable_extras(Interpreter *interp, Variable *variable)
{
    if (!variable->extras &&
        (variable->extras = heap_alloc(&interp->heap, sizeof(VariableExtras)))) {
        links_init(&variable->extras->watchers);
        links_init(&variable->extras->tempo_watchers);
    }
    return variable->extras;
}

void variable_clear(Interpreter *interp, Variable *variable)
{
    value_store(&interp->heap, &variable->value, UNDEFINED);
    VariableExtras *const extras = variable->extras;
    if (!extras) {
        return;
    }
    for (uint32_t i = 0; i < extras->history_length; ++i) {
        value_release(&interp->heap, extras->history[i].value);
    }
    Pool *const pool = &interp->heap.pool;
    pool_free(pool, extras->history, extras->history_length * sizeof(PastValue));
    pool_free(pool, extras->tempo_source, sizeof(TempoSource));
    pool_free(pool, extras, sizeof *extras);
    variable->extras = NULL;
}

static double now_s(const Interpreter *interp)
{
    return interp->transport.state != TRANSPORT_LOADED
               ? time_between(interp->transport.start_s, interp->timeline.now_s)
               : 0;
}

static double score_beat(const Interpreter *interp, const Clock *clock)
{
    return clock_position(&interp->timeline, clock).rounded - interp->transport.unrolled_beats;
}

static void remember(Interpreter *interp, Variable *variable, uint32_t length)
{
    VariableExtras *const extras = variable_extras(interp, variable);
    if (extras && !extras->history &&
        (extras->history = heap_alloc(&interp->heap, length * sizeof(PastValue)))) {
        extras->history_length = length;
    }
    if (extras && extras->history) {
        PastValue *const past =
            &extras->history[extras->assignment_count++ % extras->history_length];
        value_store(&interp->heap, &past->value, variable->value);
        past->time_s = now_s(interp);
        past->beat = score_beat(interp, &interp->musician.progressive);
    }
}

const PastValue *variable_past(const Variable *variable, uint64_t age)
{
    const VariableExtras *const extras = variable->extras;
    if (!extras || age >= extras->assignment_count || age >= extras->history_length) {
        return NULL;
    }
    return &extras->history[(extras->assignment_count - 1 - age) % extras->history_length];
}

Value past_recall(const PastValue *past, Recall recall)
{
    switch (recall) {
    case RECALL_VALUE: return past->value;
    case RECALL_SECONDS: return value_real(past->time_s);
    default: return value_real(past->beat);
    }
}

Value eval_history(Interpreter *interp, Env env, const Expr *expr)
{
    const Value date = eval(interp, env, expr->operands[1]);
    const Variable *const variable = variable_of(interp, env.frame, expr->operands[0]->variable);
    const DurationUnit unit = expr->history.unit;
    if (!value_is_number(date)) {
        interp_warn(interp, expr->place, "a date must be a number, not %s", value_kind_name(date));
        return UNDEFINED;
    }
    const double wanted = value_number(date) / (unit == UNIT_MILLISECONDS ? 1000 : 1);
    uint64_t age = unit == UNIT_COUNT ? (uint64_t)value_whole(date) : 0;
    const PastValue *past = variable_past(variable, age);
    while (past && unit != UNIT_COUNT && heap_spend(&interp->heap, 1) &&
           (unit == UNIT_BEATS ? past->beat : past->time_s) > wanted + BEAT_TOLERANCE) {
        past = variable_past(variable, ++age);
    }
    return past ? past_recall(past, expr->history.recall) : UNDEFINED;
}

void variable_store(Interpreter *interp, Variable *variable, const Declaration *declaration,
                    Value value)
{
    value_store(&interp->heap, &variable->value, value);
    if (declaration->history) {
        remember(interp, variable, declaration->history);
    }
    if (declaration->control) {
        control_send(interp, declaration, value);
    }
}

void variable_wake(Interpreter *interp, Variable *variable, const Declaration *declaration)
{
    VariableExtras *const extras = variable->extras;
    if (!extras) {
        return;
    }
    if (extras->tempo_source) {
        tempo_source_tap(interp, extras->tempo_source);
    }
    if (extras->tempo_watchers.next->task && interp_enter(interp, 2)) {
        links_visit(interp, &extras->tempo_watchers, task_follow_tempo, NULL);
        interp->budget.depth -= 2;
    }
    links_visit(interp, &extras->watchers, whenever_wake, declaration);
}

void variable_assign(Interpreter *interp, Variable *variable, const Declaration *declaration,
                     Value value)
{
    variable_store(interp, variable, declaration, value);
    if (declaration->signal && value_is_number(value)) {
        signal_set(interp, declaration->signal - 1, value_number(value));
    }
    variable_wake(interp, variable, declaration);
}

static Value computed_variable(const Interpreter *interp, Env env, SystemVariable variable)
{
    switch (variable) {
    case SYSTEM_NOW: return value_real(now_s(interp));
    case SYSTEM_RNOW: return value_real(score_beat(interp, &interp->musician.progressive));
    case SYSTEM_RCNOW: return value_real(score_beat(interp, &interp->musician.post));
    case SYSTEM_LOCAL_TEMPO: return value_real(60 * timing_rate(interp, &env.task->timing));
    case SYSTEM_MYSELF: return env.task->parent ? task_handle(env.task) : UNDEFINED;
    default: break;
    }
    Task *const object = current_object(env, NULL);
    return object ? task_handle(object) : UNDEFINED;
}

typedef struct Found {
    Variable *variable;
    const Declaration *declaration;
    Task *holder;
} Found;

// A variable, or a field. A field is looked for in the instance, then in those that launched it.
static Found find_variable(Interpreter *interp, Env env, const Expr *expr)
{
    if (expr->kind == EXPR_VARIABLE) {
        return (Found){variable_of(interp, env.frame, expr->variable), expr->variable, env.task};
    }
    const Value handle = eval(interp, env, expr->operands[0]);
    // A handler still sees the instance that it cleans up after.
    Task *task = handle.kind == VALUE_HANDLE && handle.task->generation == handle.generation
                     ? handle.task
                     : NULL;
    if (!task) {
        interp_warn(interp, expr->place, "%s has no variable %s",
                    handle.kind == VALUE_HANDLE ? "an action that has ended"
                                                : value_kind_name(handle),
                    expr->name->spelling);
        return (Found){0};
    }
    for (; task && heap_spend(&interp->heap, 1); task = task->parent) {
        const Scope *const scope = task->owns_frame ? task->frame->scope : NULL;
        for (uint32_t i = 0; scope && i < scope->count; ++i) {
            if (scope->locals[i]->name == expr->name) {
                return (Found){&task->frame->variables[i], scope->locals[i], task};
            }
        }
    }
    interp_warn(interp, expr->place, "this instance has no local variable %s",
                expr->name->spelling);
    return (Found){0};
}

static TempoSource *find_tempo_source(Interpreter *interp, Env env, const Expr *field)
{
    const Found found = find_variable(interp, env, field->operands[0]);
    if (found.variable && !(found.variable->extras && found.variable->extras->tempo_source)) {
        interp_warn(interp, field->place, "%s is not a tempo variable: declare it with @tempovar",
                    found.declaration->name->spelling);
        return NULL;
    }
    return found.variable ? found.variable->extras->tempo_source : NULL;
}

Value eval_variable(Interpreter *interp, Env env, const Expr *expr)
{
    if (expr->kind == EXPR_VARIABLE) {
        const Declaration *const variable = expr->variable;
        return !variable->scope && variable->index < SYSTEM_COMPUTED_COUNT
                   ? computed_variable(interp, env, (SystemVariable)variable->index)
                   : variable_of(interp, env.frame, variable)->value;
    }
    if (expr->kind == EXPR_TEMPO_FIELD) {
        const TempoSource *const tempo_source = find_tempo_source(interp, env, expr);
        return tempo_source ? tempo_source_read(interp, tempo_source, expr->field) : UNDEFINED;
    }
    const Found found = find_variable(interp, env, expr);
    return found.variable ? found.variable->value : UNDEFINED;
}

// `update` is the action if it is one such as +=, which reads the place that it writes.
static void assign_element(Interpreter *interp, Env env, const Expr *target, Value value,
                           const Action *update)
{
    const Value container = eval(interp, env, target->operands[0]);
    const Value key = eval(interp, env, target->operands[1]);
    if (container.kind != VALUE_TAB && container.kind != VALUE_MAP) {
        interp_warn(interp, target->place, "%s has no elements to assign",
                    value_kind_name(container));
        return;
    }
    if (update) {
        value =
            value_operate(interp, update->operation,
                          index_value(interp, container, key, target->place), value, update->place);
    }
    uint32_t index = 0;
    if (interp->heap.fault) {
        return;
    }
    if (container.kind == VALUE_MAP) {
        map_set(&interp->heap, container.list, key, value);
    } else if (check_index(interp, key, container.list->count, target->place, &index)) {
        list_set(&interp->heap, container.list, index, value);
    }
}

static void assign(Interpreter *interp, Env env, const Expr *target, Value value,
                   const Action *update)
{
    if (target->kind == EXPR_INDEX || target->kind == EXPR_CALL) {
        assign_element(interp, env, target, value, update);
        return;
    }
    if (target->kind == EXPR_TEMPO_FIELD) {
        TempoSource *const tempo_source = find_tempo_source(interp, env, target);
        if (tempo_source && update) {
            value = value_operate(interp, update->operation,
                                  tempo_source_read(interp, tempo_source, target->field), value,
                                  update->place);
        }
        if (tempo_source) {
            tempo_source_write(interp, tempo_source, target->field, value, target->place);
        }
        return;
    }
    const Found found = find_variable(interp, env, target);
    if (found.variable && update) {
        value =
            value_operate(interp, update->operation, found.variable->value, value, update->place);
    }
    if (found.variable && !interp->heap.fault) {
        if (!found.declaration->scope) {
            interp->set_from_outside[found.declaration->index] = false;
        }
        ++found.holder->pins;
        variable_assign(interp, found.variable, found.declaration, value);
        task_unpin(interp, found.holder);
    }
}

void assign_to(Interpreter *interp, Env env, const Expr *target, Value value)
{
    assign(interp, env, target, value, NULL);
}

void assignment_perform(Interpreter *interp, Env env, const Action *action)
{
    assign(interp, env, action->target, eval(interp, env, action->value),
           action->updates ? action : NULL);
}
