#include "lang/interp/pattern.h"

#include "lang/interp/call.h"
#include "lang/interp/eval.h"
#include "lang/interp/operators.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/timing.h"
#include "lang/interp/whenever.h"
#include "lang/values/map.h"

#include <math.h>

enum { MAX_BINDINGS = 3 };

typedef struct Trial {
    Variable *bound[MAX_BINDINGS];
    uint32_t bound_count;
} Trial;

static const Pattern *pattern_of(const Task *match)
{
    return match->parent->action->pattern;
}

static const PatternElement *element_of(const Task *match)
{
    return &pattern_of(match)->elements[match->match.element];
}

static bool unify(Interpreter *interp, Task *match, Trial *trial, const Expr *wanted, Value actual)
{
    if (!wanted) {
        return true;
    }
    if (wanted->kind == EXPR_VARIABLE && wanted->variable->scope) {
        Variable *const variable = variable_of(interp, match->frame, wanted->variable);
        if (variable->value.kind == VALUE_UNDEFINED) {
            value_store(&interp->heap, &variable->value, actual);
            trial->bound[trial->bound_count++] = variable;
            return true;
        }
    }
    const Value value = eval(interp, task_env(match), wanted);
    if (!value_is_number(value) || !value_is_number(actual)) {
        return value_compare(&interp->heap, value, actual) == 0;
    }
    const PatternElement *const element = element_of(match);
    const bool is_key =
        element->kind == ELEMENT_NOTE && wanted == element->value && value_number(value) < 128;
    return fabs(value_number(value) * (is_key ? 100 : 1) - value_number(actual)) < BEAT_TOLERANCE;
}

static Value now(const Interpreter *interp)
{
    return value_real(time_between(interp->transport.start_s, interp->timeline.now_s));
}

static bool fits(Interpreter *interp, Task *match, Trial *trial, Value value)
{
    const PatternElement *const element = element_of(match);
    if (element->kind == ELEMENT_NOTE && !value_is_number(value)) {
        return false;
    }
    if (!unify(interp, match, trial, element->value, value) ||
        !unify(interp, match, trial, element->length, interp->globals[SYSTEM_DURATION].value)) {
        return false;
    }
    if (!match->match.holding && !unify(interp, match, trial, element->start, now(interp))) {
        return false;
    }
    return !element->where || value_truth(eval(interp, task_env(match), element->where));
}

// Binds nothing unless it holds.
static bool holds(Interpreter *interp, Task *match, const Declaration *variable)
{
    const Value value = interp->globals[variable->index].value;
    Trial trial = {0};
    if (fits(interp, match, &trial, value)) {
        return !match->ended;
    }
    for (uint32_t i = 0; i < trial.bound_count; ++i) {
        value_store(&interp->heap, &trial.bound[i]->value, UNDEFINED);
    }
    return false;
}

// Sets the timer, or the count, that limits the present stage.
static void limit_stage(Interpreter *interp, Task *match, Duration limit)
{
    const Span span = eval_span(interp, task_env(match), limit);
    timeline_cancel(&interp->timeline, &match->waiter);
    if (span.unit == UNIT_COUNT) {
        match->count_left = span.amount;
    } else {
        match->count_left = limit.amount ? INFINITY : 1;
    }
    if (limit.amount && span.unit != UNIT_COUNT && !match->ended) {
        task_catch_up(interp, match);
        task_wait(interp, match, (Span){fmax(span.amount, TIME_TOLERANCE_S), span.unit},
                  match->parent->action);
    }
}

static void complete(Interpreter *interp, Task *match)
{
    const uint32_t count = match->owns_frame ? match->frame->scope->count : 0;
    Value *const values = stack_push(interp, count);
    for (uint32_t i = 0; values && i < count; ++i) {
        values[i] = match->frame->variables[i].value;
    }
    task_end(interp, match);
    if (values) {
        task_catch_up(interp, match->parent);
        whenever_launch(interp, match->parent, values, count);
        stack_pop(interp, count);
    }
}

static void begin_holding(Interpreter *interp, Task *match)
{
    match->match.holding = true;
    limit_stage(interp, match, element_of(match)->during);
}

static void advance(Interpreter *interp, Task *match)
{
    Trial trial = {0};
    if (!unify(interp, match, &trial, element_of(match)->stop, now(interp))) {
        task_end(interp, match);
        return;
    }
    match->match.holding = false;
    if (match->match.element + 1 == pattern_of(match)->element_count) {
        complete(interp, match);
        return;
    }
    ++match->match.element;
    const PatternElement *const element = element_of(match);
    limit_stage(interp, match, element->before);
    if (element->kind == ELEMENT_STATE &&
        holds(interp, match, element->variables.items[0]->variable)) {
        begin_holding(interp, match);
    }
}

static bool concerns(const Interpreter *interp, const PatternElement *element,
                     const Declaration *variable)
{
    const Value value = interp->globals[variable->index].value;
    const bool is_rest =
        element->kind == ELEMENT_NOTE && value_is_number(value) && !value_truth(value);
    for (uint32_t i = 0; !is_rest && i < element->variables.count; ++i) {
        if (element->variables.items[i]->variable == variable) {
            return true;
        }
    }
    return false;
}

static void offer(Interpreter *interp, Task *match, const void *variable)
{
    if (match->kind != TASK_MATCH || match->ended ||
        !concerns(interp, element_of(match), variable)) {
        return;
    }
    const PatternElement *const element = element_of(match);
    const bool matches = holds(interp, match, variable);
    if (match->ended) {
        return;
    }
    if (match->match.holding) {
        const bool counted =
            element->during.unit == UNIT_COUNT && matches && --match->count_left < 1;
        if (counted || (!matches && !element->during.amount)) {
            advance(interp, match);
        } else if (!matches) {
            task_end(interp, match);
        }
    } else if (matches) {
        if (element->kind == ELEMENT_STATE) {
            begin_holding(interp, match);
        } else {
            advance(interp, match);
        }
    } else if (--match->count_left < 1) {
        task_end(interp, match);
    }
}

static bool holds_first_state(const Task *whenever)
{
    for (const ListLink *child = whenever->children.next; child->task; child = child->next) {
        const Task *const match = child->task;
        if (match->kind == TASK_MATCH && !match->ended && match->match.element == 0) {
            return true;
        }
    }
    return false;
}

void pattern_offer(Interpreter *interp, Task *whenever, const Declaration *variable)
{
    const Pattern *const pattern = whenever->action->pattern;
    links_visit(interp, &whenever->children, offer, variable);
    if (whenever->ended || !concerns(interp, pattern->elements, variable) ||
        holds_first_state(whenever)) {
        return;
    }
    Task *const match = task_new(interp, whenever, TASK_MATCH, NULL);
    if (match) {
        match->count_left = 1;
        task_open_scope(interp, match, pattern->scope, NULL, 0);
        offer(interp, match, variable);
        task_unpin(interp, match);
    }
}

void pattern_expire(Interpreter *interp, Task *match)
{
    if (match->match.holding) {
        advance(interp, match);
    } else {
        task_end(interp, match);
    }
}

static void drop_match(Interpreter *interp, Task *match, const void *unused)
{
    (void)unused;
    if (match->kind == TASK_MATCH) {
        task_end(interp, match);
    }
}

void pattern_drop_matches(Interpreter *interp, Task *whenever)
{
    links_visit(interp, &whenever->children, drop_match, NULL);
}
