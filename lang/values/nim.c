#include "lang/values/nim.h"

#include <float.h>
#include <math.h>

enum { HEAD_ITEMS = 2, SEGMENT_ITEMS = 4, SIDE_COUNT = 3 };

Value easing_to_value(Easing easing)
{
    return value_integer(easing.family * SIDE_COUNT + easing.side);
}

Easing easing_from_value(Value value)
{
    return (Easing){(uint8_t)(value.integer / SIDE_COUNT), (uint8_t)(value.integer % SIDE_COUNT)};
}

List *lane_new(Heap *heap, double x, double y)
{
    return list_from(heap, (Value[]){value_real(x), value_real(y)}, HEAD_ITEMS);
}

void lane_append(Heap *heap, List *lane, NimSegment segment)
{
    const Value items[SEGMENT_ITEMS] = {easing_to_value(segment.easing),
                                        value_real(segment.start_y), value_real(segment.end_x),
                                        value_real(segment.end_y)};
    list_insert(heap, lane, lane ? lane->count : 0, items, SEGMENT_ITEMS);
}

uint32_t lane_segment_count(const List *lane)
{
    return (lane->count - HEAD_ITEMS) / SEGMENT_ITEMS;
}

NimSegment lane_segment(const List *lane, uint32_t index)
{
    const Value *const end = lane->items + index * SEGMENT_ITEMS;
    if (index == 0) {
        return (NimSegment){end[0].real, end[0].real, end[1].real, end[1].real, {0}};
    }
    return (NimSegment){end[-SEGMENT_ITEMS].real, end[0].real, end[-1].real, end[1].real,
                        easing_from_value(end[-2])};
}

NimSegment lane_last(const List *lane)
{
    return lane_segment(lane, lane_segment_count(lane));
}

double segment_at(NimSegment segment, double x)
{
    if (x >= segment.end_x) {
        return segment.end_y;
    }
    const double progress = (x - segment.start_x) / (segment.end_x - segment.start_x);
    return segment.start_y +
           (segment.end_y - segment.start_y) * easing_apply(segment.easing, progress);
}

// The first segment that ends after x; one past the last if none does.
static uint32_t segment_after(const List *lane, double x)
{
    uint32_t low = 0;
    uint32_t high = lane_segment_count(lane) + 1;
    while (low < high) {
        const uint32_t middle = (low + high) / 2;
        if (lane->items[middle * SEGMENT_ITEMS].real > x) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

double lane_at(const List *lane, double x)
{
    const uint32_t index = segment_after(lane, x);
    if (index == 0 || index > lane_segment_count(lane)) {
        return lane_segment(lane, index ? index - 1 : 0).end_y;
    }
    return segment_at(lane_segment(lane, index), x);
}

void lane_transform(List *lane, bool of_y, double factor, double offset)
{
    // Every other item is a y, and every fourth an x.
    for (uint32_t i = of_y; i < lane->count; i += of_y ? 2 : SEGMENT_ITEMS) {
        const double moved = lane->items[i].real * factor + offset;
        lane->items[i].real = fmax(-DBL_MAX, fmin(moved, DBL_MAX));
    }
}

static bool fits(Value coordinate, uint32_t lane_count)
{
    if (coordinate.kind != VALUE_TAB) {
        return value_is_number(coordinate) && isfinite(value_number(coordinate));
    }
    for (uint32_t i = 0; i < coordinate.list->count; ++i) {
        if (coordinate.list->items[i].kind == VALUE_TAB || !fits(coordinate.list->items[i], 1)) {
            return false;
        }
    }
    return coordinate.list->count == lane_count;
}

static double component(Value coordinate, uint32_t lane)
{
    return value_number(coordinate.kind == VALUE_TAB ? coordinate.list->items[lane] : coordinate);
}

Value nim_from_lanes(List *lanes, bool is_vector)
{
    if (!lanes || !lanes->count) {
        return UNDEFINED;
    }
    for (uint32_t i = 0; i < lanes->count; ++i) {
        if (lanes->items[i].kind != VALUE_TAB) {
            return UNDEFINED;
        }
    }
    lanes->object.is_vector = is_vector;
    return value_list(VALUE_NIM, lanes);
}

Value nim_new(Heap *heap, Value x, Value y)
{
    const Value widest = y.kind == VALUE_TAB ? y : x;
    const uint32_t count = widest.kind == VALUE_TAB ? widest.list->count : 1;
    if (!fits(x, count) || !fits(y, count)) {
        return UNDEFINED;
    }
    List *const lanes = list_new(heap, count);
    for (uint32_t i = 0; i < count; ++i) {
        list_push(heap, lanes, value_tab(lane_new(heap, component(x, i), component(y, i))));
    }
    return nim_from_lanes(lanes, widest.kind == VALUE_TAB);
}

bool nim_append(Heap *heap, List *nim, Value start_y, Value length, Value end_y, Easing easing)
{
    const bool continues = start_y.kind == VALUE_UNDEFINED;
    if ((!continues && !fits(start_y, nim->count)) || !fits(length, nim->count) ||
        !fits(end_y, nim->count)) {
        return false;
    }
    for (uint32_t i = 0; i < nim->count; ++i) {
        List *const lane = nim->items[i].list;
        const NimSegment last = lane_last(lane);
        lane_append(heap, lane,
                    (NimSegment){.end_x = last.end_x + fmax(0, component(length, i)),
                                 .start_y = continues ? last.end_y : component(start_y, i),
                                 .end_y = component(end_y, i),
                                 .easing = easing});
    }
    return true;
}

Value nim_copy(Heap *heap, const List *nim)
{
    List *const lanes = list_new(heap, nim->count);
    for (uint32_t i = 0; i < nim->count; ++i) {
        const List *const lane = nim->items[i].list;
        list_push(heap, lanes, value_tab(list_from(heap, lane->items, lane->count)));
    }
    return nim_from_lanes(lanes, nim->object.is_vector);
}

Value nim_aggregate(Heap *heap, const Value *nims, uint32_t count)
{
    List *const lanes = list_new(heap, count);
    for (uint32_t i = 0; i < count; ++i) {
        const Value copy = nims[i].kind == VALUE_NIM ? nim_copy(heap, nims[i].list) : UNDEFINED;
        if (copy.kind != VALUE_NIM || !lanes) {
            return UNDEFINED;
        }
        list_insert(heap, lanes, lanes->count, copy.list->items, copy.list->count);
    }
    return nim_from_lanes(lanes, true);
}

Value nim_at(Heap *heap, const List *nim, double x)
{
    if (!nim->object.is_vector) {
        return value_real(lane_at(nim->items[0].list, x));
    }
    List *const values = list_new(heap, nim->count);
    for (uint32_t i = 0; i < nim->count; ++i) {
        list_push(heap, values, value_real(lane_at(nim->items[i].list, x)));
    }
    return value_tab(values);
}

List *nim_abscissas(Heap *heap, const List *nim)
{
    List *const abscissas = list_new(heap, 0);
    for (double x = -INFINITY; heap_spend(heap, nim->count);) {
        double next = INFINITY;
        for (uint32_t i = 0; i < nim->count; ++i) {
            const List *const lane = nim->items[i].list;
            const uint32_t index = segment_after(lane, x);
            if (index <= lane_segment_count(lane)) {
                next = fmin(next, lane_segment(lane, index).end_x);
            }
        }
        if (isinf(next)) {
            return abscissas;
        }
        x = next;
        list_push(heap, abscissas, value_real(x));
    }
    return NULL;
}
