#include "lang/interp/eval.h"

#include "lang/interp/call.h"
#include "lang/interp/fault.h"
#include "lang/interp/operators.h"
#include "lang/interp/sequence.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/variable.h"
#include "lang/values/map.h"
#include "lang/values/nim.h"

Easing easing_named(Interpreter *interp, Value name, Place place)
{
    Easing easing = {0};
    if (!value_is_text(name) || !easing_from_name(name.text->bytes, &easing)) {
        interp_warn(interp, place, "%s is not the name of an interpolation; linear is used",
                    value_is_text(name) ? name.text->bytes : value_kind_name(name));
        return (Easing){0};
    }
    return easing;
}

Easing eval_easing(Interpreter *interp, Env env, const Expr *type)
{
    return type ? easing_named(interp, eval(interp, env, type), type->place) : (Easing){0};
}

Value live_instances(Interpreter *interp, const Routine *process)
{
    List *const handles = list_new(&interp->heap, 0);
    for (const ListLink *link = interp->tasks.instances[process->index].next; link->task;
         link = link->next) {
        if (task_of(task_handle(link->task)) && !link->task->aborted) {
            list_push(&interp->heap, handles, task_handle(link->task));
        }
    }
    return value_tab(handles);
}

Iteration iteration_begin(Interpreter *interp, Env env, const Expr *source, uint32_t variable_count)
{
    Iteration iteration = {.source = eval(interp, env, source), .with_keys = variable_count == 2};
    if (iteration.source.kind == VALUE_PROCESS) {
        iteration.source = live_instances(interp, iteration.source.routine);
    } else if (iteration.source.kind == VALUE_TAB || iteration.source.kind == VALUE_MAP) {
        // A copy, since the body may change what it walks.
        const List *const list = iteration.source.list;
        iteration.source =
            value_list(iteration.source.kind, list_from(&interp->heap, list->items, list->count));
    }
    if (iteration.source.kind == VALUE_TAB || iteration.source.kind == VALUE_MAP) {
        iteration.count =
            iteration.source.list->count / (iteration.source.kind == VALUE_MAP ? 2 : 1);
    } else if (value_is_number(iteration.source)) {
        iteration.count = value_whole(iteration.source);
    } else {
        interp_warn(interp, source->place, "expected a tab, a map or a count, not %s",
                    value_kind_name(iteration.source));
    }
    return iteration;
}

bool iteration_next(Interpreter *interp, Iteration *iteration)
{
    if (iteration->index >= iteration->count || !interp_step(interp)) {
        return false;
    }
    const int64_t index = iteration->index++;
    iteration->values[0] = iteration->values[1] = value_integer(index);
    if (iteration->source.kind == VALUE_MAP) {
        iteration->values[0] = iteration->source.list->items[2 * index];
        iteration->values[1] = iteration->source.list->items[2 * index + 1];
    } else if (iteration->source.kind == VALUE_TAB) {
        iteration->values[iteration->with_keys] = iteration->source.list->items[index];
    }
    return true;
}

static Value eval_binary(Interpreter *interp, Env env, const Expr *expr)
{
    const Value left = eval(interp, env, expr->operands[0]);
    if (expr->operation >= OPERATOR_AND && value_truth(left) == (expr->operation == OPERATOR_OR)) {
        return value_boolean(expr->operation == OPERATOR_OR);
    }
    const Value right = eval(interp, env, expr->operands[1]);
    const Value number = value_is_number(left) && value_is_number(right)
                             ? number_operate(expr->operation, left, right)
                             : UNDEFINED;
    return number.kind ? number : value_operate(interp, expr->operation, left, right, expr->place);
}

static Value eval_unary(Interpreter *interp, Env env, const Expr *expr)
{
    const Value operand = eval(interp, env, expr->operands[0]);
    return expr->kind == EXPR_NOT
               ? value_boolean(!value_truth(operand))
               : value_operate(interp, OPERATOR_SUBTRACT, value_integer(0), operand, expr->place);
}

static Value eval_collection(Interpreter *interp, Env env, const Expr *expr)
{
    List *const list = list_new(&interp->heap, expr->count);
    for (uint32_t i = 0; i < expr->count && !interp->heap.fault; ++i) {
        const Value item = eval(interp, env, expr->operands[i]);
        if (expr->kind == EXPR_MAP) {
            map_set(&interp->heap, list, item, eval(interp, env, expr->operands[++i]));
        } else {
            list_push(&interp->heap, list, item);
        }
    }
    return value_list(expr->kind == EXPR_MAP ? VALUE_MAP : VALUE_TAB, list);
}

static Value eval_nim(Interpreter *interp, Env env, const Expr *expr)
{
    const Value x = eval(interp, env, expr->operands[0]);
    const Value y = eval(interp, env, expr->operands[expr->operands[1] ? 1 : 2]);
    const Value nim = nim_new(&interp->heap, x, y);
    bool fits = nim.kind == VALUE_NIM;
    for (uint32_t i = 2; fits && i < expr->count && !interp->heap.fault; i += 4) {
        Expr *const *const segment = expr->operands + i;
        const Value start = segment[0] && i > 2 ? eval(interp, env, segment[0]) : UNDEFINED;
        const Value length = eval(interp, env, segment[1]);
        const Value end = eval(interp, env, segment[2]);
        fits = nim_append(&interp->heap, nim.list, start, length, end,
                          eval_easing(interp, env, segment[3]));
    }
    if (!fits) {
        interp_warn(interp, expr->place,
                    "the points of a NIM must be finite numbers, or tabs of one size");
    }
    return fits ? nim : UNDEFINED;
}

static Value eval_range(Interpreter *interp, Env env, const Expr *expr)
{
    const Value from = eval(interp, env, expr->operands[0]);
    const Value to = eval(interp, env, expr->operands[1]);
    const Value step = expr->operands[2] ? eval(interp, env, expr->operands[2]) : value_integer(1);
    if (!value_is_number(from) || !value_is_number(to) || !value_is_number(step) ||
        value_number(step) == 0) {
        interp_warn(interp, expr->place, "a range needs numbers, and a step other than 0");
        return UNDEFINED;
    }
    const double count = (value_number(to) - value_number(from)) / value_number(step) - 1e-9;
    List *const items = list_new(&interp->heap, 0);
    for (int64_t i = 0; (double)i < count && !interp->heap.fault; ++i) {
        const Value offset = number_operate(OPERATOR_MULTIPLY, value_integer(i), step);
        list_push(&interp->heap, items, number_operate(OPERATOR_ADD, from, offset));
    }
    return value_tab(items);
}

static Value eval_comprehension(Interpreter *interp, Env env, const Expr *expr)
{
    Iteration iteration = iteration_begin(interp, env, expr->operands[1], 1);
    List *const items = list_new(&interp->heap, 0);
    env.frame = frame_new(interp, expr->scope, env.frame, NULL, 0);
    if (!env.frame) {
        return UNDEFINED;
    }
    HeapMark mark = heap_mark(&interp->heap);
    ++interp->budget.repeat_depth;
    while (iteration_next(interp, &iteration)) {
        if (expr->scope->count) {
            value_store(&interp->heap, &env.frame->variables[0].value, iteration.values[0]);
        }
        if (!expr->operands[2] || value_truth(eval(interp, env, expr->operands[2]))) {
            list_push(&interp->heap, items, eval(interp, env, expr->operands[0]));
        }
        heap_sweep(&interp->heap, &mark);
    }
    --interp->budget.repeat_depth;
    frame_free(interp, env.frame);
    return value_tab(items);
}

static Value eval_index(Interpreter *interp, Env env, const Expr *expr)
{
    const Value container = eval(interp, env, expr->operands[0]);
    return index_value(interp, container, eval(interp, env, expr->operands[1]), expr->place);
}

static Value eval_choice(Interpreter *interp, Env env, const Expr *expr)
{
    return eval(interp, env,
                expr->operands[value_truth(eval(interp, env, expr->operands[0])) ? 1 : 2]);
}

static Value eval_extended(Interpreter *interp, Env env, const Expr *expr)
{
    return eval_block(interp, env, expr->block, NULL, 0);
}

static Value eval_launch(Interpreter *interp, Env env, const Expr *expr)
{
    return launch_action(interp, env, expr->action);
}

Value eval_compound(Interpreter *interp, Env env, const Expr *expr)
{
    static Value (*const kinds[])(Interpreter *, Env,
                                  const Expr *) = {[EXPR_VARIABLE] = eval_variable,
                                                   [EXPR_NEGATE] = eval_unary,
                                                   [EXPR_NOT] = eval_unary,
                                                   [EXPR_BINARY] = eval_binary,
                                                   [EXPR_CHOICE] = eval_choice,
                                                   [EXPR_TAB] = eval_collection,
                                                   [EXPR_MAP] = eval_collection,
                                                   [EXPR_NIM] = eval_nim,
                                                   [EXPR_RANGE] = eval_range,
                                                   [EXPR_COMPREHENSION] = eval_comprehension,
                                                   [EXPR_INDEX] = eval_index,
                                                   [EXPR_CALL] = eval_call,
                                                   [EXPR_METHOD] = eval_call,
                                                   [EXPR_FIELD] = eval_variable,
                                                   [EXPR_TEMPO_FIELD] = eval_variable,
                                                   [EXPR_HISTORY] = eval_history,
                                                   [EXPR_LAMBDA] = eval_lambda,
                                                   [EXPR_BLOCK] = eval_extended,
                                                   [EXPR_LAUNCH] = eval_launch};
    if (expr->kind == EXPR_VARIABLE && expr->variable->scope) {
        return variable_of(interp, env.frame, expr->variable)->value;
    }
    if (!interp_enter(interp, 1)) {
        return UNDEFINED;
    }
    const Value value = kinds[expr->kind](interp, env, expr);
    --interp->budget.depth;
    return value;
}
