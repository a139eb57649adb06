// Functions that build, cut and rearrange tabs.
#include "lang/interp/builtins/builtin.h"
#include "lang/interp/builtins/nims.h"
#include "lang/interp/builtins/strings.h"
#include "lang/interp/format.h"
#include "lang/interp/operators.h"
#include "lang/values/map.h"
#include "lang/values/nim.h"

#include <math.h>

enum { MAX_DIMENSIONS = 32 };

static Value size(const Call *call)
{
    const Value value = call->arguments[0];
    int64_t count = 0;
    if (value.kind == VALUE_TAB) {
        count = value.list->count;
    } else if (value.kind == VALUE_MAP) {
        count = value.list->count / 2;
    } else if (value.kind == VALUE_NIM) {
        count = lane_segment_count(value.list->items[0].list);
    }
    for (const char *at = value_is_text(value) ? value.text->bytes : ""; *at; ++at) {
        count += ((unsigned char)*at & 0xC0U) != 0x80;
    }
    heap_spend(call->heap, value_is_text(value) ? count / 64 : 0);
    return call->builtin->variant ? value_boolean(count == 0) : value_integer(count);
}

static Value copy(const Call *call)
{
    const Value value = call->arguments[0];
    if (value.kind == VALUE_TAB || value.kind == VALUE_MAP) {
        return value_list(value.kind, list_from(call->heap, value.list->items, value.list->count));
    }
    return value.kind == VALUE_NIM ? nim_copy(call->heap, value.list) : value;
}

static Value shape(const Call *call)
{
    List *const sizes = list_new(call->heap, 0);
    Value value = call->arguments[0];
    if (value.kind == VALUE_NIM && call->builtin->variant) {
        return value_integer(value.list->count);
    }
    while (value.kind == VALUE_TAB && sizes && sizes->count < MAX_VALUE_DEPTH &&
           list_push(call->heap, sizes, value_integer(value.list->count))) {
        value = value.list->count ? value.list->items[0] : UNDEFINED;
    }
    return call->builtin->variant && sizes ? value_integer(sizes->count) : value_tab(sizes);
}

static Value part_of(const Call *call, int64_t first, int64_t end)
{
    const List *const tab = list_argument(call, 0);
    return value_tab(end > first ? list_from(call->heap, tab->items + first, (size_t)(end - first))
                                 : list_new(call->heap, 0));
}

static Value first_or_last(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    if (!tab->count) {
        return call_refuse(call, "the tab is empty");
    }
    return tab->items[call->builtin->variant ? tab->count - 1 : 0];
}

static Value rest(const Call *call)
{
    return part_of(call, 1, list_argument(call, 0)->count);
}

static Value take_or_drop(const Call *call)
{
    const int64_t count = list_argument(call, 0)->count;
    const int64_t n = clamped_argument(call, 1, -count, count);
    const int64_t cut = n < 0 ? count + n : n;
    return (n < 0) == call->builtin->variant ? part_of(call, 0, cut) : part_of(call, cut, count);
}

static Value slice(const Call *call)
{
    const int64_t count = list_argument(call, 0)->count;
    return part_of(call, clamped_argument(call, 1, 0, count), clamped_argument(call, 2, 0, count));
}

static Value cons(const Call *call)
{
    const List *const tail = list_argument(call, 1);
    List *const result = list_from(call->heap, call->arguments, 1);
    list_insert(call->heap, result, 1, tail->items, tail->count);
    return value_tab(result);
}

static Value concat(const Call *call)
{
    if (call->arguments[0].kind == VALUE_NIM) {
        return nim_concat(call);
    }
    if (value_is_text(call->arguments[0])) {
        return format_values(call->heap, call->arguments, call->count, "", STYLE_PLAIN);
    }
    List *const result = list_new(call->heap, 0);
    for (uint32_t i = 0; result && i < call->count; ++i) {
        if (call->arguments[i].kind != VALUE_TAB) {
            return call_refuse_argument(call, i, "a tab");
        }
        const List *const part = list_argument(call, i);
        list_insert(call->heap, result, result->count, part->items, part->count);
    }
    return value_tab(result);
}

static Value push(const Call *call)
{
    const bool at_front = call->builtin->variant;
    if (call->arguments[0].kind == VALUE_NIM && !at_front) {
        return nim_push(call);
    }
    if (call->arguments[0].kind != VALUE_TAB) {
        return call_refuse_argument(call, 0, "a tab");
    }
    List *const tab = list_argument(call, 0);
    list_insert(call->heap, tab, at_front ? 0 : tab->count, call->arguments + 1, call->count - 1);
    return call->arguments[0];
}

static Value pop(const Call *call)
{
    List *const tab = list_argument(call, 0);
    if (!tab->count) {
        return call_refuse(call, "the tab is empty");
    }
    list_remove(call->heap, tab, call->builtin->variant ? 0 : tab->count - 1, 1);
    return call->arguments[0];
}

static Value insert(const Call *call)
{
    List *const list = list_argument(call, 0);
    if (call->arguments[0].kind == VALUE_MAP) {
        map_set(call->heap, list, call->arguments[1], call->arguments[2]);
    } else if (value_is_number(call->arguments[1])) {
        list_insert(call->heap, list, (uint32_t)clamped_argument(call, 1, 0, list->count),
                    call->arguments + 2, 1);
    } else {
        return call_refuse_argument(call, 1, "a number");
    }
    return call->arguments[0];
}

static Value remove_item(const Call *call)
{
    List *const list = list_argument(call, 0);
    uint32_t index = 0;
    if (call->arguments[0].kind == VALUE_MAP) {
        map_remove(call->heap, list, call->arguments[1]);
    } else if (check_index(call->interp, call->arguments[1], list->count, call->site->place,
                           &index)) {
        list_remove(call->heap, list, index, 1);
    }
    return call->arguments[0];
}

static Value resize(const Call *call)
{
    List *const list = list_argument(call, 0);
    const uint32_t count = call->count > 1 ? (uint32_t)clamped_argument(call, 1, 0, INT32_MAX) : 0;
    if (count < list->count) {
        list_remove(call->heap, list, count, list->count - count);
    }
    while (list->count < count && list_push(call->heap, list, UNDEFINED)) {
    }
    return call->arguments[0];
}

static Value iota(const Call *call)
{
    List *const result = list_new(call->heap, 0);
    const int64_t count = value_whole(call->arguments[0]);
    for (int64_t i = 0; i < count && list_push(call->heap, result, value_integer(i)); ++i) {
    }
    return value_tab(result);
}

static Value reverse(const Call *call)
{
    const Value value = call->arguments[0];
    const Value items = value_is_text(value) ? text_explode(call->heap, value.text) : value;
    if (items.kind != VALUE_TAB) {
        return call_refuse_argument(call, 0, "a tab or a string");
    }
    List *const result = list_new(call->heap, items.list->count);
    for (uint32_t i = items.list->count; i-- > 0;) {
        list_push(call->heap, result, items.list->items[i]);
    }
    return value_is_text(value) && result
               ? format_values(call->heap, result->items, result->count, "", STYLE_PLAIN)
               : value_tab(result);
}

// A positive count moves the items to the right.
static Value rotate(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    const int64_t count = tab->count;
    const int64_t shift = count ? value_whole(call->arguments[1]) % count : 0;
    List *const result = list_new(call->heap, tab->count);
    for (int64_t i = 0; i < count; ++i) {
        list_push(call->heap, result, tab->items[(i - shift + count) % count]);
    }
    return value_tab(result);
}

// Permutations count from 0, in the dictionary order of the positions.
static Value permute(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    List *const result = list_from(call->heap, tab->items, tab->count);
    uint32_t digits[MAX_DIMENSIONS] = {0};
    uint64_t rank = (uint64_t)clamped_argument(call, 1, 0, INT64_MAX);
    const uint32_t moved = tab->count < MAX_DIMENSIONS ? tab->count : MAX_DIMENSIONS;
    for (uint32_t base = 1; base <= moved; rank /= base++) {
        digits[moved - base] = (uint32_t)(rank % base);
    }
    for (uint32_t i = 0; result && i < moved; ++i) {
        Value *const items = result->items + result->count - moved + i;
        for (uint32_t j = digits[i]; j > 0; --j) {
            const Value item = items[j];
            items[j] = items[j - 1];
            items[j - 1] = item;
        }
    }
    return value_tab(result);
}

static void flatten_into(Heap *heap, List *result, const List *tab, int64_t levels, uint32_t depth)
{
    if (depth == MAX_VALUE_DEPTH) {
        heap_fail(heap, FAULT_NESTING);
    }
    for (uint32_t i = 0; i < tab->count && heap_spend(heap, 1); ++i) {
        if (tab->items[i].kind == VALUE_TAB && levels != 0) {
            flatten_into(heap, result, tab->items[i].list, levels - 1, depth + 1);
        } else {
            list_push(heap, result, tab->items[i]);
        }
    }
}

static Value flatten(const Call *call)
{
    List *const result = list_new(call->heap, 0);
    flatten_into(call->heap, result, list_argument(call, 0),
                 call->count > 1 ? clamped_argument(call, 1, -1, MAX_VALUE_DEPTH) : -1, 0);
    return value_tab(result);
}

static Value fill_shape(Heap *heap, const List *items, uint32_t *next, const Value *sizes,
                        uint32_t rank)
{
    if (!rank) {
        return items->items[(*next)++ % items->count];
    }
    List *const result = list_new(heap, 0);
    for (int64_t i = value_is_number(*sizes) ? value_whole(*sizes) : 0; i > 0 && !heap->fault;
         --i) {
        list_push(heap, result, fill_shape(heap, items, next, sizes + 1, rank - 1));
    }
    return value_tab(result);
}

static Value reshape(const Call *call)
{
    const List *const sizes = list_argument(call, 1);
    List *const items = list_new(call->heap, 0);
    flatten_into(call->heap, items, list_argument(call, 0), -1, 0);
    if (!items || !items->count || sizes->count > MAX_DIMENSIONS) {
        return call_refuse(call, "it needs some items, and at most 32 dimensions");
    }
    return fill_shape(call->heap, items, &(uint32_t){0}, sizes->items, sizes->count);
}

static Value lace(const Call *call)
{
    const List *const tabs = list_argument(call, 0);
    List *const result = list_new(call->heap, 0);
    const int64_t count = tabs->count ? value_whole(call->arguments[1]) : 0;
    for (int64_t i = 0; i < count && !call->heap->fault; ++i) {
        const Value source = tabs->items[i % tabs->count];
        Value item = source;
        if (source.kind == VALUE_TAB) {
            const List *const list = source.list;
            item = list->count ? list->items[i / tabs->count % list->count] : UNDEFINED;
        }
        list_push(call->heap, result, item);
    }
    return value_tab(result);
}

static Value stutter(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    List *const result = list_new(call->heap, 0);
    const int64_t times = clamped_argument(call, 1, 0, INT32_MAX);
    for (int64_t i = 0;
         i < times * tab->count && list_push(call->heap, result, tab->items[i / times]); ++i) {
    }
    return value_tab(result);
}

static Value normalize(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    const double low = call->count > 1 ? number_argument(call, 1) : 0;
    const double high = call->count > 2 ? number_argument(call, 2) : 1;
    double least = INFINITY;
    double most = -INFINITY;
    for (uint32_t i = 0; i < tab->count; ++i) {
        if (!value_is_number(tab->items[i])) {
            return call_refuse(call, "the tab must hold only numbers");
        }
        least = fmin(least, value_number(tab->items[i]));
        most = fmax(most, value_number(tab->items[i]));
    }
    List *const result = list_new(call->heap, tab->count);
    for (uint32_t i = 0; i < tab->count; ++i) {
        const double share =
            most > least ? (value_number(tab->items[i]) - least) / (most - least) : 0;
        list_push(call->heap, result, value_real(low + share * (high - low)));
    }
    return value_tab(result);
}

const Builtin tab_builtins[] = {BUILTIN("size", ".", size, 0),
                                BUILTIN("empty", ".", size, 1),
                                BUILTIN("copy", ".", copy, 0),
                                BUILTIN("shape", ".", shape, 0),
                                BUILTIN("dim", ".", shape, 1),
                                BUILTIN("rank", ".", shape, 1),
                                BUILTIN("car", "t", first_or_last, 0),
                                BUILTIN("last", "t", first_or_last, 1),
                                BUILTIN("cdr", "t", rest, 0),
                                BUILTIN("cons", ".t", cons, 0),
                                BUILTIN("take", "tn", take_or_drop, 0),
                                BUILTIN("drop", "tn", take_or_drop, 1),
                                BUILTIN("slice", "tnn", slice, 0),
                                BUILTIN("concat", "..*", concat, 0),
                                BUILTIN("push_back", "..*", push, 0),
                                BUILTIN("push_front", "..", push, 1),
                                BUILTIN("pop_back", "t", pop, 0),
                                BUILTIN("pop_front", "t", pop, 1),
                                BUILTIN("insert", "c..", insert, 0),
                                BUILTIN("add_pair", "m..", insert, 0),
                                BUILTIN("remove", "c.", remove_item, 0),
                                BUILTIN("resize", "tn", resize, 0),
                                BUILTIN("clear", "c", resize, 0),
                                BUILTIN("iota", "n", iota, 0),
                                BUILTIN("reverse", ".", reverse, 0),
                                BUILTIN("rotate", "tn", rotate, 0),
                                BUILTIN("permute", "tn", permute, 0),
                                BUILTIN("flatten", "t|n", flatten, 0),
                                BUILTIN("reshape", "tt", reshape, 0),
                                BUILTIN("lace", "tn", lace, 0),
                                BUILTIN("stutter", "tn", stutter, 0),
                                BUILTIN("normalize", "t|nn", normalize, 0),
                                {0}};
