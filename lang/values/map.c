#include "lang/values/map.h"

#include "lang/limits.h"

#include <math.h>
#include <string.h>

#define ORDER(left, right) (((left) > (right)) - ((left) < (right)))

static ValueKind family(Value value)
{
    if (value_is_number(value)) {
        return VALUE_REAL;
    }
    return value_is_text(value) ? VALUE_STRING : value.kind;
}

static int compare_numbers(Value left, Value right)
{
    if (left.kind != VALUE_REAL && right.kind != VALUE_REAL) {
        return ORDER(left.integer, right.integer);
    }
    const double a = value_number(left);
    const double b = value_number(right);
    return isnan(a) || isnan(b) ? !isnan(a) - !isnan(b) : ORDER(a, b);
}

static int compare(Heap *heap, Value left, Value right, uint32_t depth);

static int compare_lists(Heap *heap, const List *left, const List *right, uint32_t depth)
{
    if (left == right) {
        return 0;
    }
    if (depth == MAX_VALUE_DEPTH) {
        heap_fail(heap, FAULT_NESTING);
    }
    for (uint32_t i = 0; i < left->count && i < right->count && !heap->fault; ++i) {
        const int order = compare(heap, left->items[i], right->items[i], depth + 1);
        if (order) {
            return order;
        }
    }
    return ORDER(left->count, right->count);
}

static int compare(Heap *heap, Value left, Value right, uint32_t depth)
{
    heap_spend(heap, 1);
    if (family(left) != family(right)) {
        return ORDER(family(left), family(right));
    }
    switch (family(left)) {
    case VALUE_UNDEFINED:
    case VALUE_ABSENT: return 0;
    case VALUE_REAL: return compare_numbers(left, right);
    case VALUE_STRING:
        heap_spend(heap, left.text->length_bytes / 256);
        return strcmp(left.text->bytes, right.text->bytes);
    // Addresses differ from run to run, so these are ordered by the number they were given.
    case VALUE_HANDLE:
    case VALUE_BUILTIN:
    case VALUE_FUNCTION:
    case VALUE_PROCESS: return ORDER(left.generation, right.generation);
    default: return compare_lists(heap, left.list, right.list, depth);
    }
}

int value_compare(Heap *heap, Value left, Value right)
{
    return compare(heap, left, right, 0);
}

// The index of the key, or of where it belongs.
static uint32_t locate(Heap *heap, const List *map, Value key, bool *found)
{
    uint32_t low = 0;
    uint32_t high = map ? map->count / 2 : 0;
    *found = false;
    while (low < high) {
        const uint32_t middle = (low + high) / 2;
        const int order = value_compare(heap, key, map->items[2 * middle]);
        if (order == 0) {
            *found = true;
            return 2 * middle;
        }
        if (order < 0) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return 2 * low;
}

const Value *map_find(Heap *heap, const List *map, Value key)
{
    bool found = false;
    const uint32_t index = locate(heap, map, key, &found);
    return found ? &map->items[index + 1] : NULL;
}

void map_set(Heap *heap, List *map, Value key, Value value)
{
    bool found = false;
    const uint32_t index = locate(heap, map, key, &found);
    if (found) {
        list_set(heap, map, index + 1, value);
        return;
    }
    // A key that changed afterwards would be out of order.
    if (key.kind == VALUE_TAB) {
        key = value_tab(list_from(heap, key.list->items, key.list->count));
    }
    list_insert(heap, map, index, (Value[]){key, value}, 2);
}

void map_remove(Heap *heap, List *map, Value key)
{
    bool found = false;
    const uint32_t index = locate(heap, map, key, &found);
    if (found) {
        list_remove(heap, map, index, 2);
    }
}
