#include "lang/interp/operators.h"

#include "base/text.h"
#include "lang/interp/fault.h"
#include "lang/interp/format.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/values/map.h"
#include "lang/values/nim.h"

#include <inttypes.h>

bool value_truth(Value value)
{
    switch (value.kind) {
    case VALUE_UNDEFINED:
    case VALUE_ABSENT: return false;
    case VALUE_BOOLEAN:
    case VALUE_INTEGER: return value.integer != 0;
    case VALUE_REAL: return value.real != 0;
    case VALUE_HANDLE: return task_of(value);
    case VALUE_STRING:
    case VALUE_SYMBOL: return value.text->length_bytes;
    case VALUE_TAB:
    case VALUE_MAP: return value.list->count;
    default: return true;
    }
}

bool value_is_function(Value value)
{
    return value.kind == VALUE_BUILTIN || value.kind == VALUE_FUNCTION ||
           value.kind == VALUE_CLOSURE;
}

static Value operate_on_tabs(Interpreter *interp, Operator operation, Value left, Value right,
                             Place place)
{
    const uint32_t count = (left.kind == VALUE_TAB ? left : right).list->count;
    if (left.kind == right.kind && right.list->count != count) {
        interp_warn(interp, place, "'%s' needs tabs of one size, not of %u and %u",
                    operator_spelling(operation), count, right.list->count);
        return UNDEFINED;
    }
    if (!interp_enter(interp, 2)) {
        return UNDEFINED;
    }
    List *const results = list_new(&interp->heap, count);
    for (uint32_t i = 0; i < count && !interp->heap.fault; ++i) {
        list_push(
            &interp->heap, results,
            value_operate(interp, operation, item_or_self(left, i), item_or_self(right, i), place));
    }
    interp->budget.depth -= 2;
    return value_tab(results);
}

// A NIM and a number: the values are moved or scaled, and the shapes stay.
static Value operate_on_nim(Interpreter *interp, Operator operation, Value left, Value right)
{
    const bool nim_first = left.kind == VALUE_NIM;
    const Value result = nim_copy(&interp->heap, (nim_first ? left : right).list);
    const Value scale = nim_first ? right : left;
    const double number = value_number(scale);
    double factor = 1;
    double offset = 0;
    if (operation == OPERATOR_MULTIPLY) {
        factor = number;
    } else if (operation == OPERATOR_DIVIDE) {
        factor = 1 / number;
    } else if (operation == OPERATOR_ADD) {
        offset = number;
    } else if (nim_first) {
        offset = -number;
    } else {
        factor = -1;
        offset = number;
    }
    for (uint32_t i = 0; result.kind == VALUE_NIM && i < result.list->count; ++i) {
        lane_transform(result.list->items[i].list, true, factor, offset);
    }
    return result;
}

static bool is_scalable_nim(Operator operation, Value left, Value right)
{
    if (left.kind == VALUE_NIM && value_is_number(right)) {
        return operation < OPERATOR_DIVIDE || (operation == OPERATOR_DIVIDE && value_truth(right));
    }
    return right.kind == VALUE_NIM && value_is_number(left) && operation < OPERATOR_DIVIDE;
}

Value value_operate(Interpreter *interp, Operator operation, Value left, Value right, Place place)
{
    if (value_is_number(left) && value_is_number(right)) {
        const Value result = number_operate(operation, left, right);
        if (result.kind == VALUE_UNDEFINED) {
            interp_warn(interp, place, "division by zero");
        }
        return result;
    }
    if (operation >= OPERATOR_AND) {
        return number_operate(operation, value_boolean(value_truth(left)),
                              value_boolean(value_truth(right)));
    }
    const bool alike = (value_is_text(left) && value_is_text(right)) ||
                       (left.kind == VALUE_TAB && right.kind == VALUE_TAB);
    if (operation >= OPERATOR_EQUAL || (operation >= OPERATOR_LESS && alike)) {
        return number_operate(operation, value_integer(value_compare(&interp->heap, left, right)),
                              value_integer(0));
    }
    if (operation == OPERATOR_ADD && (value_is_text(left) || value_is_text(right))) {
        return format_values(&interp->heap, (Value[]){left, right}, 2, "", STYLE_PLAIN);
    }
    if (left.kind == VALUE_TAB || right.kind == VALUE_TAB) {
        return operate_on_tabs(interp, operation, left, right, place);
    }
    if (is_scalable_nim(operation, left, right)) {
        return operate_on_nim(interp, operation, left, right);
    }
    interp_warn(interp, place, "'%s' cannot be applied to %s and %s", operator_spelling(operation),
                value_kind_name(left), value_kind_name(right));
    return UNDEFINED;
}

bool check_index(Interpreter *interp, Value index, uint32_t count, Place place, uint32_t *whole)
{
    if (!value_is_number(index)) {
        interp_warn(interp, place, "an index must be a number, not %s", value_kind_name(index));
        return false;
    }
    const int64_t wanted = value_whole(index);
    if (wanted < 0 || wanted >= count) {
        interp_warn(interp, place, "index %" PRId64 " is out of range for a size of %u", wanted,
                    count);
        return false;
    }
    *whole = (uint32_t)wanted;
    return true;
}

static Value index_string(Interpreter *interp, const Text *text, Value index, Place place)
{
    const int64_t wanted = value_is_number(index) ? value_whole(index) : -1;
    uint32_t count = 0;
    heap_spend(&interp->heap, text->length_bytes / 16);
    for (size_t at = 0; at < text->length_bytes; ++count) {
        uint32_t character = 0;
        const size_t length =
            text_read_character(text->bytes + at, text->length_bytes - at, &character);
        if (count == wanted) {
            return string_from(&interp->heap, text->bytes + at, length);
        }
        at += length;
    }
    check_index(interp, index, count, place, &count);
    return UNDEFINED;
}

Value index_value(Interpreter *interp, Value container, Value index, Place place)
{
    uint32_t at = 0;
    if (container.kind == VALUE_TAB && index.kind == VALUE_TAB) {
        List *const chosen = list_new(&interp->heap, index.list->count);
        for (uint32_t i = 0; i < index.list->count; ++i) {
            if (check_index(interp, index.list->items[i], container.list->count, place, &at)) {
                list_push(&interp->heap, chosen, container.list->items[at]);
            }
        }
        return value_tab(chosen);
    }
    if (container.kind == VALUE_TAB) {
        return check_index(interp, index, container.list->count, place, &at)
                   ? container.list->items[at]
                   : UNDEFINED;
    }
    if (container.kind == VALUE_MAP) {
        const Value *const found = map_find(&interp->heap, container.list, index);
        return found ? *found : UNDEFINED;
    }
    if (value_is_text(container)) {
        return index_string(interp, container.text, index, place);
    }
    interp_warn(interp, place, "%s cannot be indexed", value_kind_name(container));
    return UNDEFINED;
}
