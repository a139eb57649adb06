// Evaluates expressions, apart from calls and variables.
#include "lang/eval/eval.h"
#include "lang/values/map.h"
#include "lang/values/nim.h"

Easing easing_named(Interpreter *interp, Value name, Place place)
{
    Easing easing = {0};
    if (!value_is_text(name) || !easing_from_name(name.text->bytes, &easing)) {
        run_warn(interp, place, "%s is not the name of an interpolation; linear is used",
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
    for (const Member *member = interp->instances[process->index].next; member->task;
         member = member->next) {
        if (task_of(task_handle(member->task)) && !member->task->aborted) {
            list_push(&interp->heap, handles, task_handle(member->task));
        }
    }
    return value_tab(handles);
}

Walk walk_begin(Interpreter *interp, Env env, const Expr *source, uint32_t variable_count)
{
    Walk walk = {.source = eval(interp, env, source), .with_keys = variable_count == 2};
    if (walk.source.kind == VALUE_PROCESS) {
        walk.source = live_instances(interp, walk.source.routine);
    } else if (walk.source.kind == VALUE_TAB || walk.source.kind == VALUE_MAP) {
        // A copy, since the body may change what it walks.
        const List *const list = walk.source.list;
        walk.source =
            value_list(walk.source.kind, list_from(&interp->heap, list->items, list->count));
    }
    if (walk.source.kind == VALUE_TAB || walk.source.kind == VALUE_MAP) {
        walk.count = walk.source.list->count / (walk.source.kind == VALUE_MAP ? 2 : 1);
    } else if (value_is_number(walk.source)) {
        walk.count = value_whole(walk.source);
    } else {
        run_warn(interp, source->place, "expected a tab, a map or a count, not %s",
                 value_kind_name(walk.source));
    }
    return walk;
}

bool walk_next(Interpreter *interp, Walk *walk)
{
    if (walk->index >= walk->count || !run_step(interp)) {
        return false;
    }
    const int64_t index = walk->index++;
    walk->values[0] = walk->values[1] = value_integer(index);
    if (walk->source.kind == VALUE_MAP) {
        walk->values[0] = walk->source.list->items[2 * index];
        walk->values[1] = walk->source.list->items[2 * index + 1];
    } else if (walk->source.kind == VALUE_TAB) {
        walk->values[walk->with_keys] = walk->source.list->items[index];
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
        run_warn(interp, expr->place,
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
        run_warn(interp, expr->place, "a range needs numbers, and a step other than 0");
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
    Walk walk = walk_begin(interp, env, expr->operands[1], 1);
    List *const items = list_new(&interp->heap, 0);
    env.frame = frame_new(interp, expr->scope, env.frame, NULL, 0);
    if (!env.frame) {
        return UNDEFINED;
    }
    HeapMark mark = heap_mark(&interp->heap);
    ++interp->repeat_depth;
    while (walk_next(interp, &walk)) {
        if (expr->scope->count) {
            value_store(&interp->heap, &env.frame->variables[0].value, walk.values[0]);
        }
        if (!expr->operands[2] || value_truth(eval(interp, env, expr->operands[2]))) {
            list_push(&interp->heap, items, eval(interp, env, expr->operands[0]));
        }
        heap_sweep(&interp->heap, &mark);
    }
    --interp->repeat_depth;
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
    if (!run_enter(interp, 1)) {
        return UNDEFINED;
    }
    const Value value = kinds[expr->kind](interp, env, expr);
    --interp->depth;
    return value;
}
