#include "lang/interp/builtins/search.h"

#include "lang/interp/builtins/builtin.h"
#include "lang/interp/builtins/nims.h"
#include "lang/interp/builtins/strings.h"
#include "lang/interp/operators.h"
#include "lang/values/map.h"

#include <math.h>
#include <string.h>

typedef enum Question { ASK_PRESENCE, ASK_INDEX, ASK_COUNT } Question;
typedef enum Placing { PLACED_FIRST, PLACED_LAST, PLACED_IN_ORDER } Placing;

// A private copy of the items of a tab, the values of a map or the characters of a string, which a
// function that is called on them cannot change. NULL after a warning or a fault.
static List *items_of(const Call *call, uint32_t index)
{
    const Value value = call->arguments[index];
    if (value_is_text(value)) {
        const Value characters = text_explode(call->heap, value.text);
        return characters.kind ? characters.list : NULL;
    }
    if (value.kind != VALUE_TAB && value.kind != VALUE_MAP) {
        call_refuse_argument(call, index, "a tab, a map or a string");
        return NULL;
    }
    const uint32_t stride = value.kind == VALUE_MAP ? 2 : 1;
    List *const items = list_new(call->heap, value.list->count / stride);
    for (uint32_t i = stride - 1; i < value.list->count; i += stride) {
        list_push(call->heap, items, value.list->items[i]);
    }
    return call->heap->fault ? NULL : items;
}

static Value key_at(Value container, uint32_t index)
{
    return container.kind == VALUE_MAP && 2 * index < container.list->count
               ? container.list->items[2 * index]
               : value_integer(index);
}

static Value not_found(Value container)
{
    return container.kind == VALUE_MAP ? UNDEFINED : value_integer(-1);
}

static Value look_for(const Call *call)
{
    const Question question = (Question)call->builtin->variant;
    const Value container = call->arguments[0];
    const Value wanted = call->arguments[1];
    if (question == ASK_PRESENCE && value_is_text(container) && value_is_text(wanted)) {
        heap_spend(call->heap, container.text->length_bytes / 64);
        return value_boolean(strstr(container.text->bytes, wanted.text->bytes));
    }
    const List *const items = container.kind == VALUE_TAB ? container.list : items_of(call, 0);
    int64_t count = 0;
    for (uint32_t i = 0; items && i < items->count && !call->heap->fault; ++i) {
        count += value_compare(call->heap, items->items[i], wanted) == 0;
        if (count && question != ASK_COUNT) {
            return question == ASK_INDEX ? key_at(container, i) : value_boolean(true);
        }
    }
    if (!items) {
        return UNDEFINED;
    }
    if (question == ASK_INDEX) {
        return not_found(container);
    }
    return question == ASK_COUNT ? value_integer(count) : value_boolean(false);
}

static Value find(const Call *call)
{
    const List *const items = items_of(call, 0);
    for (uint32_t i = 0; items && i < items->count && !call->heap->fault; ++i) {
        const Value pair[] = {key_at(call->arguments[0], i), items->items[i]};
        if (value_truth(call_back(call, call->arguments[1], pair, 2))) {
            return pair[0];
        }
    }
    return items ? not_found(call->arguments[0]) : UNDEFINED;
}

// The function and the tab come in either order, so that `$t.map(@f)` works too.
static uint32_t tab_position(const Call *call)
{
    return call->arguments[0].kind == VALUE_TAB ? 0 : call->count - 1;
}

static Value map_or_filter(const Call *call)
{
    const uint32_t position = tab_position(call);
    const List *const items = items_of(call, position);
    List *const results = items ? list_new(call->heap, 0) : NULL;
    HeapMark mark = heap_mark(call->heap);
    for (uint32_t i = 0; results && i < items->count && !call->heap->fault; ++i) {
        const Value result = call_back(call, call->arguments[!position], &items->items[i], 1);
        if (!call->builtin->variant || value_truth(result)) {
            list_push(call->heap, results, call->builtin->variant ? items->items[i] : result);
        }
        heap_sweep(call->heap, &mark);
    }
    return value_tab(results);
}

// With three arguments, the one in the middle is the value to start from.
static Value reduce_or_scan(const Call *call)
{
    const uint32_t position = tab_position(call);
    List *const items = items_of(call, position);
    if (call->count == 3) {
        list_insert(call->heap, items, 0, &call->arguments[position ? 1 : 2], 1);
    }
    if (!items || call->heap->fault) {
        return UNDEFINED;
    }
    const bool scans = call->builtin->variant;
    HeapMark mark = heap_mark(call->heap);
    for (uint32_t i = 1; i < items->count && !call->heap->fault; ++i) {
        const uint32_t into = scans ? i : 0;
        const Value pair[] = {items->items[scans ? i - 1 : 0], items->items[i]};
        list_set(call->heap, items, into, call_back(call, call->arguments[!position], pair, 2));
        heap_sweep(call->heap, &mark);
    }
    if (scans) {
        return value_tab(items);
    }
    return items->count ? items->items[0] : UNDEFINED;
}

static bool comes_before(const Call *call, Value less, Value left, Value right)
{
    return less.kind ? value_truth(call_back(call, less, (Value[]){left, right}, 2))
                     : value_compare(call->heap, left, right) < 0;
}

static void merge_runs(const Call *call, Value less, const List *from, List *to, uint32_t width)
{
    const uint32_t count = from->count;
    for (uint32_t start = 0; start < count; start += 2 * width) {
        const uint32_t middle = count - start > width ? start + width : count;
        const uint32_t end = count - middle > width ? middle + width : count;
        for (uint32_t i = start, left = start, right = middle; i < end; ++i) {
            const bool takes_right =
                right < end &&
                (left == middle || comes_before(call, less, from->items[right], from->items[left]));
            list_set(call->heap, to, i, from->items[takes_right ? right++ : left++]);
        }
    }
}

void sort_list(const Call *call, List *list, Value less)
{
    List *runs[] = {list_from(call->heap, list->items, list->count),
                    list_from(call->heap, list->items, list->count)};
    uint32_t latest = 0;
    for (uint32_t width = 1; !call->heap->fault && width < runs[0]->count; width *= 2) {
        merge_runs(call, less, runs[latest], runs[!latest], width);
        latest = !latest;
    }
    for (uint32_t i = 0; !call->heap->fault && i < list->count && i < runs[latest]->count; ++i) {
        list_set(call->heap, list, i, runs[latest]->items[i]);
    }
}

static Value sort(const Call *call)
{
    sort_list(call, list_argument(call, 0), call->count > 1 ? call->arguments[1] : UNDEFINED);
    return call->arguments[0];
}

static Value median(const Call *call)
{
    List *const items = items_of(call, 0);
    if (!items || !items->count) {
        return call_refuse(call, "the tab is empty");
    }
    sort_list(call, items, UNDEFINED);
    const Value low = items->items[(items->count - 1) / 2];
    const Value high = items->items[items->count / 2];
    return items->count % 2 || !value_is_number(low) || !value_is_number(high)
               ? low
               : number_operate(OPERATOR_DIVIDE, number_operate(OPERATOR_ADD, low, high),
                                value_integer(2));
}

static Value extreme_value(const Call *call)
{
    if (call->arguments[0].kind == VALUE_NIM) {
        return nim_extreme(call, true);
    }
    const List *const items = items_of(call, 0);
    Value best = items && items->count ? items->items[0] : UNDEFINED;
    for (uint32_t i = 1; items && i < items->count; ++i) {
        const int order = value_compare(call->heap, items->items[i], best);
        if (call->builtin->variant > 0 ? order > 0 : order < 0) {
            best = items->items[i];
        }
    }
    return best;
}

static Value remove_duplicates(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    List *const seen = list_new(call->heap, 0);
    List *const result = list_new(call->heap, 0);
    for (uint32_t i = 0; i < tab->count && !call->heap->fault; ++i) {
        if (!map_find(call->heap, seen, tab->items[i])) {
            map_set(call->heap, seen, tab->items[i], UNDEFINED);
            list_push(call->heap, result, tab->items[i]);
        }
    }
    return value_tab(result);
}

static Value replace(const Call *call)
{
    List *const items = items_of(call, 0);
    for (uint32_t i = 0; items && i < items->count; ++i) {
        if (value_compare(call->heap, items->items[i], call->arguments[1]) == 0) {
            list_set(call->heap, items, i, call->arguments[2]);
        }
    }
    return value_tab(items);
}

static Value is_placed(const Call *call)
{
    const Placing placing = (Placing)call->builtin->variant;
    const List *const part = items_of(call, 0);
    const List *const whole = part ? items_of(call, 1) : NULL;
    if (!whole || part->count > whole->count) {
        return whole ? value_boolean(false) : UNDEFINED;
    }
    uint32_t matched = 0;
    for (uint32_t i = placing == PLACED_LAST ? whole->count - part->count : 0;
         i < whole->count && matched < part->count; ++i) {
        if (value_compare(call->heap, part->items[matched], whole->items[i]) == 0) {
            ++matched;
        } else if (placing != PLACED_IN_ORDER) {
            break;
        }
    }
    return value_boolean(matched == part->count);
}

static double distance(const Call *call, Value a, Value b)
{
    const bool are_tabs =
        a.kind == VALUE_TAB && b.kind == VALUE_TAB && a.list->count == b.list->count;
    double sum = 0;
    for (uint32_t i = 0; i < (are_tabs ? a.list->count : 1) && heap_spend(call->heap, 1); ++i) {
        const Value x = are_tabs ? a.list->items[i] : a;
        const Value y = are_tabs ? b.list->items[i] : b;
        sum += value_is_number(x) && value_is_number(y) ? pow(value_number(x) - value_number(y), 2)
                                                        : INFINITY;
    }
    return sqrt(sum);
}

static Value copy_points(const Call *call)
{
    return value_tab(items_of(call, 0));
}

// The indices of the nearest points, or of those within a radius, nearest first.
static Value nearest(const Call *call)
{
    const List *const points = list_argument(call, 0);
    const bool by_radius = call->builtin->variant;
    List *const ranked = list_new(call->heap, 0);
    for (uint32_t i = 0; i < points->count && !call->heap->fault; ++i) {
        const Value entry[] = {value_real(distance(call, points->items[i], call->arguments[1])),
                               value_integer(i)};
        if (!by_radius || entry[0].real <= number_argument(call, 2)) {
            list_push(call->heap, ranked, value_tab(list_from(call->heap, entry, 2)));
        }
    }
    if (call->heap->fault) {
        return UNDEFINED;
    }
    sort_list(call, ranked, UNDEFINED);
    int64_t count = ranked->count;
    if (!by_radius) {
        count = call->count > 2 ? clamped_argument(call, 2, 0, count) : count > 0;
    }
    List *const indices = list_new(call->heap, 0);
    for (int64_t i = 0; i < count; ++i) {
        list_push(call->heap, indices, ranked->items[i].list->items[1]);
    }
    return value_tab(indices);
}

const Builtin search_builtins[] = {BUILTIN("member", "..", look_for, ASK_PRESENCE),
                                   BUILTIN("occurs", "..", look_for, ASK_INDEX),
                                   BUILTIN("count", "..", look_for, ASK_COUNT),
                                   BUILTIN("find", ".f", find, 0),
                                   BUILTIN("map", "..", map_or_filter, 0),
                                   BUILTIN("filter", "..", map_or_filter, 1),
                                   BUILTIN("reduce", "..|.", reduce_or_scan, 0),
                                   BUILTIN("scan", "..|.", reduce_or_scan, 1),
                                   BUILTIN("sort", "t|f", sort, 0),
                                   BUILTIN("median", "t", median, 0),
                                   BUILTIN("min_val", ".", extreme_value, -1),
                                   BUILTIN("max_val", ".", extreme_value, 1),
                                   BUILTIN("remove_duplicate", "t", remove_duplicates, 0),
                                   BUILTIN("replace", "t..", replace, 0),
                                   BUILTIN("is_prefix", "..", is_placed, PLACED_FIRST),
                                   BUILTIN("is_suffix", "..", is_placed, PLACED_LAST),
                                   BUILTIN("is_subsequence", "..", is_placed, PLACED_IN_ORDER),
                                   BUILTIN("knn_create", "t*", copy_points, 0),
                                   BUILTIN("knn_search", "t.|n", nearest, 0),
                                   BUILTIN("knn_rsearch", "t.n", nearest, 1),
                                   {0}};
