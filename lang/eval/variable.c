// Variables: frames, reading, assigning, and histories.
#include "lang/eval/eval.h"
#include "lang/values/map.h"

static size_t frame_bytes(const Scope *scope)
{
    return sizeof(Frame) + scope->count * sizeof(Variable);
}

Frame *frame_new(Performance *run, const Scope *scope, Frame *parent, const Value *values,
                 uint32_t count)
{
    Frame *const frame = heap_alloc(&run->heap, frame_bytes(scope));
    if (frame) {
        frame->scope = scope;
        frame->parent = parent;
        run->heap.work_left -= scope->count / 4;
        for (uint32_t i = 0; i < count; ++i) {
            if (values[i].kind != VALUE_ABSENT) {
                value_store(&run->heap, &frame->variables[i].value, values[i]);
            }
        }
    }
    return frame;
}

void frame_free(Performance *run, Frame *frame)
{
    if (frame) {
        for (uint32_t i = 0; i < frame->scope->count; ++i) {
            variable_clear(run, &frame->variables[i]);
        }
        pool_free(&run->heap.pool, frame, frame_bytes(frame->scope));
    }
}

Extras *variable_extras(Performance *run, Variable *variable)
{
    if (!variable->extras && (variable->extras = heap_alloc(&run->heap, sizeof(Extras)))) {
        members_init(&variable->extras->watchers);
        members_init(&variable->extras->tempo_watchers);
    }
    return variable->extras;
}

void variable_clear(Performance *run, Variable *variable)
{
    value_store(&run->heap, &variable->value, UNDEFINED);
    Extras *const extras = variable->extras;
    if (!extras) {
        return;
    }
    for (uint32_t i = 0; i < extras->history_length; ++i) {
        value_release(&run->heap, extras->history[i].value);
    }
    Pool *const pool = &run->heap.pool;
    pool_free(pool, extras->history, extras->history_length * sizeof(Past));
    pool_free(pool, extras->leader, sizeof(Leader));
    pool_free(pool, extras, sizeof *extras);
    variable->extras = NULL;
}

static double now_s(const Performance *run)
{
    return run->transport.has_started ? (double)(run->timeline.now_s - run->transport.start_s) : 0;
}

static double score_beat(const Performance *run, const Clock *clock)
{
    return (double)clock_position(&run->timeline, clock) - run->transport.unrolled_beats;
}

static void remember(Performance *run, Variable *variable, uint32_t length)
{
    Extras *const extras = variable_extras(run, variable);
    if (extras && !extras->history &&
        (extras->history = heap_alloc(&run->heap, length * sizeof(Past)))) {
        extras->history_length = length;
    }
    if (extras && extras->history) {
        Past *const past = &extras->history[extras->assignment_count++ % extras->history_length];
        value_store(&run->heap, &past->value, variable->value);
        past->time_s = now_s(run);
        past->beat = score_beat(run, &run->musician.progressive);
    }
}

const Past *variable_past(const Variable *variable, uint64_t age)
{
    const Extras *const extras = variable->extras;
    if (!extras || age >= extras->assignment_count || age >= extras->history_length) {
        return NULL;
    }
    return &extras->history[(extras->assignment_count - 1 - age) % extras->history_length];
}

Value past_recall(const Past *past, Recall recall)
{
    return recall == RECALL_VALUE
               ? past->value
               : value_real(recall == RECALL_SECONDS ? past->time_s : past->beat);
}

Value eval_history(Performance *run, Env env, const Expr *expr)
{
    const Value date = eval(run, env, expr->operands[1]);
    const Variable *const variable = variable_of(run, env.frame, expr->operands[0]->variable);
    const Unit unit = expr->history.unit;
    if (!value_is_number(date)) {
        run_warn(run, expr->place, "a date must be a number, not %s", value_kind_name(date));
        return UNDEFINED;
    }
    const double wanted = value_number(date) / (unit == UNIT_MILLISECONDS ? 1000 : 1);
    uint64_t age = unit == UNIT_COUNT ? (uint64_t)value_whole(date) : 0;
    const Past *past = variable_past(variable, age);
    while (past && unit != UNIT_COUNT && heap_spend(&run->heap, 1) &&
           (unit == UNIT_BEATS ? past->beat : past->time_s) > wanted + BEAT_TOLERANCE) {
        past = variable_past(variable, ++age);
    }
    return past ? past_recall(past, expr->history.recall) : UNDEFINED;
}

void variable_store(Performance *run, Variable *variable, const Declaration *declaration,
                    Value value)
{
    value_store(&run->heap, &variable->value, value);
    if (declaration->history) {
        remember(run, variable, declaration->history);
    }
    if (declaration->control) {
        control_send(run, declaration, value);
    }
}

void variable_wake(Performance *run, Variable *variable, const Declaration *declaration)
{
    Extras *const extras = variable->extras;
    if (!extras) {
        return;
    }
    if (extras->leader) {
        leader_tap(run, extras->leader);
    }
    if (extras->tempo_watchers.next->task && run_enter(run, 2)) {
        members_visit(run, &extras->tempo_watchers, task_follow_tempo, NULL);
        run->depth -= 2;
    }
    members_visit(run, &extras->watchers, whenever_wake, declaration);
}

void variable_assign(Performance *run, Variable *variable, const Declaration *declaration,
                     Value value)
{
    variable_store(run, variable, declaration, value);
    if (declaration->signal && value_is_number(value)) {
        signal_set(run, declaration->signal - 1, value_number(value));
    }
    variable_wake(run, variable, declaration);
}

static Value computed_variable(const Performance *run, Env env, SystemVariable variable)
{
    switch (variable) {
    case SYSTEM_NOW: return value_real(now_s(run));
    case SYSTEM_RNOW: return value_real(score_beat(run, &run->musician.progressive));
    case SYSTEM_RCNOW: return value_real(score_beat(run, &run->musician.post));
    case SYSTEM_LOCAL_TEMPO: return value_real(60 * timing_rate(run, &env.task->timing));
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
static Found find_variable(Performance *run, Env env, const Expr *expr)
{
    if (expr->kind == EXPR_VARIABLE) {
        return (Found){variable_of(run, env.frame, expr->variable), expr->variable, env.task};
    }
    const Value handle = eval(run, env, expr->operands[0]);
    // A handler still sees the instance that it cleans up after.
    Task *task = handle.kind == VALUE_HANDLE && handle.task->generation == handle.generation
                     ? handle.task
                     : NULL;
    if (!task) {
        run_warn(run, expr->place, "%s has no variable %s",
                 handle.kind == VALUE_HANDLE ? "an action that has ended" : value_kind_name(handle),
                 expr->name->spelling);
        return (Found){0};
    }
    for (; task && heap_spend(&run->heap, 1); task = task->parent) {
        const Scope *const scope = task->owns_frame ? task->frame->scope : NULL;
        for (uint32_t i = 0; scope && i < scope->count; ++i) {
            if (scope->locals[i]->name == expr->name) {
                return (Found){&task->frame->variables[i], scope->locals[i], task};
            }
        }
    }
    run_warn(run, expr->place, "this instance has no local variable %s", expr->name->spelling);
    return (Found){0};
}

static Leader *find_leader(Performance *run, Env env, const Expr *field)
{
    const Found found = find_variable(run, env, field->operands[0]);
    if (found.variable && !(found.variable->extras && found.variable->extras->leader)) {
        run_warn(run, field->place, "%s is not a tempo variable: declare it with @tempovar",
                 found.declaration->name->spelling);
        return NULL;
    }
    return found.variable ? found.variable->extras->leader : NULL;
}

Value eval_variable(Performance *run, Env env, const Expr *expr)
{
    if (expr->kind == EXPR_VARIABLE) {
        const Declaration *const variable = expr->variable;
        return !variable->scope && variable->index < SYSTEM_COMPUTED_COUNT
                   ? computed_variable(run, env, (SystemVariable)variable->index)
                   : variable_of(run, env.frame, variable)->value;
    }
    if (expr->kind == EXPR_TEMPO_FIELD) {
        const Leader *const leader = find_leader(run, env, expr);
        return leader ? leader_read(run, leader, expr->field) : UNDEFINED;
    }
    const Found found = find_variable(run, env, expr);
    return found.variable ? found.variable->value : UNDEFINED;
}

// `update` is the action if it is one such as +=, which reads the place that it writes.
static void assign_element(Performance *run, Env env, const Expr *target, Value value,
                           const Action *update)
{
    const Value container = eval(run, env, target->operands[0]);
    const Value key = eval(run, env, target->operands[1]);
    if (container.kind != VALUE_TAB && container.kind != VALUE_MAP) {
        run_warn(run, target->place, "%s has no elements to assign", value_kind_name(container));
        return;
    }
    if (update) {
        value =
            value_operate(run, update->operation, index_value(run, container, key, target->place),
                          value, update->place);
    }
    uint32_t index = 0;
    if (run->heap.fault) {
        return;
    }
    if (container.kind == VALUE_MAP) {
        map_set(&run->heap, container.list, key, value);
    } else if (check_index(run, key, container.list->count, target->place, &index)) {
        list_set(&run->heap, container.list, index, value);
    }
}

static void assign(Performance *run, Env env, const Expr *target, Value value, const Action *update)
{
    if (target->kind == EXPR_INDEX || target->kind == EXPR_CALL) {
        assign_element(run, env, target, value, update);
        return;
    }
    if (target->kind == EXPR_TEMPO_FIELD) {
        Leader *const leader = find_leader(run, env, target);
        if (leader && update) {
            value = value_operate(run, update->operation, leader_read(run, leader, target->field),
                                  value, update->place);
        }
        if (leader) {
            leader_write(run, leader, target->field, value, target->place);
        }
        return;
    }
    const Found found = find_variable(run, env, target);
    if (found.variable && update) {
        value = value_operate(run, update->operation, found.variable->value, value, update->place);
    }
    if (found.variable && !run->heap.fault) {
        if (!found.declaration->scope) {
            run->set_from_outside[found.declaration->index] = false;
        }
        ++found.holder->pins;
        variable_assign(run, found.variable, found.declaration, value);
        task_unpin(run, found.holder);
    }
}

void assign_to(Performance *run, Env env, const Expr *target, Value value)
{
    assign(run, env, target, value, NULL);
}

void assignment_perform(Performance *run, Env env, const Action *action)
{
    assign(run, env, action->target, eval(run, env, action->value),
           action->updates ? action : NULL);
}
