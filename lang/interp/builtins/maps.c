// Functions on maps.
#include "lang/interp/builtins/builtin.h"
#include "lang/interp/builtins/nims.h"
#include "lang/interp/operators.h"
#include "lang/values/map.h"

typedef enum MapChange {
    CHANGE_SELECT,
    CHANGE_VALUES,
    CHANGE_SHIFT,
    CHANGE_KEYS,
    CHANGE_RENUMBER,
    CHANGE_REVERSE
} MapChange;

static Value is_defined(const Call *call)
{
    return value_boolean(map_find(call->heap, list_argument(call, 0), call->arguments[1]));
}

static Value keys_or_values(const Call *call)
{
    const List *const map = list_argument(call, 0);
    List *const result = list_new(call->heap, map->count / 2);
    for (uint32_t i = (uint32_t)call->builtin->variant; i < map->count; i += 2) {
        list_push(call->heap, result, map->items[i]);
    }
    return value_tab(result);
}

static Value extreme_key(const Call *call)
{
    const Value value = call->arguments[0];
    if (value.kind == VALUE_NIM) {
        return nim_extreme(call, false);
    }
    if (value.kind != VALUE_MAP) {
        return call_refuse_argument(call, 0, "a map or a NIM");
    }
    if (!value.list->count) {
        return UNDEFINED;
    }
    return value.list->items[call->builtin->variant > 0 ? value.list->count - 2 : 0];
}

// The first map wins where both have a key.
static Value merge(const Call *call)
{
    const List *const first = list_argument(call, 0);
    const List *const second = list_argument(call, 1);
    List *const result = list_from(call->heap, second->items, second->count);
    for (uint32_t i = 0; i < first->count && !call->heap->fault; i += 2) {
        map_set(call->heap, result, first->items[i], first->items[i + 1]);
    }
    return value_list(VALUE_MAP, result);
}

static Value rebuild(const Call *call)
{
    const MapChange change = (MapChange)call->builtin->variant;
    const List *const source = list_argument(call, 0);
    const List *const map = list_from(call->heap, source->items, source->count);
    List *const result = list_new(call->heap, 0);
    for (uint32_t i = 0; !call->heap->fault && i < map->count; i += 2) {
        Value key = map->items[i];
        Value value = map->items[i + 1];
        if (change == CHANGE_SELECT && !value_truth(call_back(call, call->arguments[1], &key, 1))) {
            continue;
        }
        if (change == CHANGE_VALUES) {
            value = call_back(call, call->arguments[1], &map->items[i + 1], 1);
        } else if (change == CHANGE_SHIFT && value_is_number(key)) {
            key = number_operate(OPERATOR_ADD, key, call->arguments[1]);
        } else if (change == CHANGE_KEYS) {
            key = call_back(call, call->arguments[1], &map->items[i], 1);
        } else if (change == CHANGE_RENUMBER) {
            key = value_integer(i / 2 + 1);
        } else if (change == CHANGE_REVERSE) {
            value = map->items[map->count - 1 - i];
        }
        map_set(call->heap, result, key, value);
    }
    return value_list(VALUE_MAP, result);
}

// The indices are the keys.
static Value map_from_tab(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    List *const result = list_new(call->heap, 0);
    for (uint32_t i = 0; i < tab->count && !call->heap->fault; ++i) {
        map_set(call->heap, result, value_integer(i), tab->items[i]);
    }
    return value_list(VALUE_MAP, result);
}

// Whether every key is an integer and, for a list, whether they count from 1.
static Value has_whole_keys(const Call *call)
{
    const Value value = call->arguments[0];
    bool holds = value.kind == VALUE_MAP;
    for (uint32_t i = 0; holds && i < value.list->count && heap_spend(call->heap, 1); i += 2) {
        const Value key = value.list->items[i];
        holds = key.kind == VALUE_INTEGER && (!call->builtin->variant || key.integer == i / 2 + 1);
    }
    return value_boolean(holds);
}

// The values of both, numbered from 1.
static Value map_concat(const Call *call)
{
    List *const result = list_new(call->heap, 0);
    for (uint32_t i = 0; result && i < 2; ++i) {
        const List *const map = list_argument(call, i);
        for (uint32_t j = 1; j < map->count; j += 2) {
            map_set(call->heap, result, value_integer(result->count / 2 + 1), map->items[j]);
        }
    }
    return value_list(VALUE_MAP, result);
}

const Builtin map_builtins[] = {BUILTIN("is_integer_indexed", ".", has_whole_keys, 0),
                                BUILTIN("is_list", ".", has_whole_keys, 1),
                                BUILTIN("map_concat", "mm", map_concat, 0),
                                BUILTIN("compose_map", "mf", rebuild, CHANGE_VALUES),
                                BUILTIN("gshift_map", "mf", rebuild, CHANGE_KEYS),
                                BUILTIN("is_defined", "m.", is_defined, 0),
                                BUILTIN("domain", "m", keys_or_values, 0),
                                BUILTIN("range", "m", keys_or_values, 1),
                                BUILTIN("min_key", ".", extreme_key, -1),
                                BUILTIN("max_key", ".", extreme_key, 1),
                                BUILTIN("merge", "mm", merge, 0),
                                BUILTIN("select_map", "mf", rebuild, CHANGE_SELECT),
                                BUILTIN("map_val", "mf", rebuild, CHANGE_VALUES),
                                BUILTIN("mapval", "mf", rebuild, CHANGE_VALUES),
                                BUILTIN("shift_map", "mn", rebuild, CHANGE_SHIFT),
                                BUILTIN("listify", "m", rebuild, CHANGE_RENUMBER),
                                BUILTIN("map_reverse", "m", rebuild, CHANGE_REVERSE),
                                BUILTIN("make_map", "t", map_from_tab, 0),
                                {0}};
