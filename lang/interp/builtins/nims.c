#include "lang/interp/builtins/nims.h"

#include "lang/interp/builtins/builtin.h"
#include "lang/interp/eval.h"
#include "lang/interp/operators.h"
#include "lang/values/nim.h"

#include <math.h>

enum { PROBES_PER_SEGMENT = 64, INTEGRATION_STEPS = 256, MAX_HALVINGS = 12 };

static const List *lane_of(const Call *call, uint32_t lane)
{
    return list_argument(call, 0)->items[lane].list;
}

// One number for a plain NIM, and a tab with one for each lane for a vector.
static Value for_lanes(const Call *call, double (*measure)(const Call *, const List *))
{
    const List *const nim = list_argument(call, 0);
    List *const results = nim->object.is_vector ? list_new(call->heap, nim->count) : NULL;
    for (uint32_t i = 0; results && i < nim->count; ++i) {
        list_push(call->heap, results, value_real(measure(call, lane_of(call, i))));
    }
    return nim->object.is_vector ? value_tab(results) : value_real(measure(call, lane_of(call, 0)));
}

static Value from_lanes(const Call *call, List *(*rebuild)(const Call *, const List *))
{
    const List *const nim = list_argument(call, 0);
    List *const lanes = list_new(call->heap, nim->count);
    for (uint32_t i = 0; i < nim->count; ++i) {
        list_push(call->heap, lanes, value_tab(rebuild(call, lane_of(call, i))));
    }
    return nim_from_lanes(lanes, nim->object.is_vector);
}

// (nim, length, y [, type]), (nim, start y, length, y [, type]) or (nim, nim)
Value nim_push(const Call *call)
{
    List *const nim = list_argument(call, 0);
    const Value last = call->arguments[call->count - 1];
    if (call->count == 2 && last.kind == VALUE_NIM && last.list->count == nim->count) {
        for (uint32_t i = 0; i < nim->count; ++i) {
            const List *const source = last.list->items[i].list;
            List *const lane = nim->items[i].list;
            const double shift = lane_last(lane).end_x - lane_segment(source, 0).end_x;
            for (uint32_t j = 1, count = lane_segment_count(source); j <= count; ++j) {
                NimSegment segment = lane_segment(source, j);
                segment.end_x += shift;
                lane_append(call->heap, lane, segment);
            }
        }
        return call->arguments[0];
    }
    const bool typed = value_is_text(last);
    const uint32_t count = call->count - typed;
    const Easing easing = typed ? easing_named(call->interp, last, call->site->place) : (Easing){0};
    if ((count != 3 && count != 4) ||
        !nim_append(call->heap, nim, count == 4 ? call->arguments[1] : UNDEFINED,
                    call->arguments[count - 2], call->arguments[count - 1], easing)) {
        return call_refuse(call, "a NIM takes a length and a value, or another NIM of its size");
    }
    return call->arguments[0];
}

Value nim_concat(const Call *call)
{
    Value pair[] = {nim_copy(call->heap, list_argument(call, 0)), UNDEFINED};
    Call push = *call;
    push.arguments = pair;
    push.count = 2;
    for (uint32_t i = 1; pair[0].kind == VALUE_NIM && i < call->count; ++i) {
        pair[1] = call->arguments[i];
        pair[0] = nim_push(&push);
    }
    return pair[0];
}

static double extreme_x(const Call *call, const List *lane)
{
    return (call->builtin->variant > 0 ? lane_last(lane) : lane_segment(lane, 0)).end_x;
}

// Of the breakpoints: a shape that overshoots may go further.
static double extreme_y(const Call *call, const List *lane)
{
    const int sign = call->builtin->variant;
    double best = -INFINITY;
    for (uint32_t i = 0; i <= lane_segment_count(lane) && heap_spend(call->heap, 1); ++i) {
        const NimSegment segment = lane_segment(lane, i);
        best = fmax(best, fmax(sign * segment.start_y, sign * segment.end_y));
    }
    return sign * best;
}

Value nim_extreme(const Call *call, bool of_y)
{
    return for_lanes(call, of_y ? extreme_y : extreme_x);
}

static Value aggregate(const Call *call)
{
    const bool is_tab = call->count == 1 && call->arguments[0].kind == VALUE_TAB;
    const Value *const lanes = is_tab ? list_argument(call, 0)->items : call->arguments;
    const uint32_t count = is_tab ? list_argument(call, 0)->count : call->count;
    const Value nim = nim_aggregate(call->heap, lanes, count);
    return nim.kind ? nim : call_refuse(call, "it needs NIMs, or one tab of them");
}

static Value projection(const Call *call)
{
    uint32_t index = 0;
    if (!check_index(call->interp, call->arguments[1], list_argument(call, 0)->count,
                     call->site->place, &index)) {
        return UNDEFINED;
    }
    const List *const lane = lane_of(call, index);
    const Value copy = value_tab(list_from(call->heap, lane->items, lane->count));
    return nim_from_lanes(list_from(call->heap, &copy, 1), false);
}

static void add_line(const Call *call, List *lane, double start_y, double end_x, double end_y)
{
    lane_append(call->heap, lane, (NimSegment){.end_x = end_x, .start_y = start_y, .end_y = end_y});
}

static List *begin_like(const Call *call, const List *lane)
{
    return lane_new(call->heap, lane_segment(lane, 0).end_x, lane_segment(lane, 0).end_y);
}

static List *sample_lane(const Call *call, const List *lane)
{
    const double first = lane_segment(lane, 0).end_x;
    const int64_t count = clamped_argument(call, 1, 1, INT32_MAX);
    List *const result = begin_like(call, lane);
    for (int64_t i = 1; i <= count && !call->heap->fault; ++i) {
        const double x = first + (lane_last(lane).end_x - first) * (double)i / (double)count;
        add_line(call, result, lane_last(result).end_y, x, lane_at(lane, x));
    }
    return result;
}

static Value sample(const Call *call)
{
    return from_lanes(call, sample_lane);
}

static void add_within_tolerance(const Call *call, List *result, NimSegment segment, double from,
                                 double to, uint32_t halvings)
{
    const double from_y = from == segment.start_x ? segment.start_y : segment_at(segment, from);
    const double to_y = segment_at(segment, to);
    double error = 0;
    for (uint32_t i = 1; i < PROBES_PER_SEGMENT && segment.easing.family && to > from; ++i) {
        const double share = (double)i / PROBES_PER_SEGMENT;
        error = fmax(error, fabs(segment_at(segment, from + share * (to - from)) -
                                 (from_y + share * (to_y - from_y))));
    }
    if (error > number_argument(call, 1) && halvings < MAX_HALVINGS &&
        heap_spend(call->heap, PROBES_PER_SEGMENT)) {
        add_within_tolerance(call, result, segment, from, (from + to) / 2, halvings + 1);
        add_within_tolerance(call, result, segment, (from + to) / 2, to, halvings + 1);
    } else {
        add_line(call, result, from_y, to, to_y);
    }
}

static List *linearize_lane(const Call *call, const List *lane)
{
    List *const result = begin_like(call, lane);
    for (uint32_t i = 1; i <= lane_segment_count(lane) && !call->heap->fault; ++i) {
        const NimSegment segment = lane_segment(lane, i);
        add_within_tolerance(call, result, segment, segment.start_x, segment.end_x, 0);
    }
    return result;
}

static Value linearize(const Call *call)
{
    return from_lanes(call, linearize_lane);
}

static List *align_lane(const Call *call, const List *lane)
{
    const List *const xs = nim_abscissas(call->heap, list_argument(call, 0));
    List *const result = xs && xs->count
                             ? lane_new(call->heap, xs->items->real, lane_at(lane, xs->items->real))
                             : NULL;
    for (uint32_t i = 1; result && i < xs->count; ++i) {
        const double x = xs->items[i].real;
        add_line(call, result, lane_last(result).end_y, x, lane_at(lane, x));
    }
    return result;
}

static Value align(const Call *call)
{
    return from_lanes(call, align_lane);
}

// Simpson's rule, which is exact up to cubic shapes.
static double segment_area(const Call *call, NimSegment segment, double from, double to)
{
    const uint32_t steps = segment.easing.family ? INTEGRATION_STEPS : 2;
    double sum = 0;
    for (uint32_t i = 0; to > from && i <= steps; ++i) {
        const int inner_weight = i % 2 ? 4 : 2;
        const int weight = i == 0 || i == steps ? 1 : inner_weight;
        sum += weight * segment_at(segment, from + (to - from) * i / steps);
    }
    heap_spend(call->heap, steps);
    return to > from ? sum * (to - from) / (3 * steps) : 0;
}

static double lane_area(const Call *call, const List *lane)
{
    const NimSegment first = lane_segment(lane, 0);
    const NimSegment last = lane_last(lane);
    const double a = call->count > 1 ? number_argument(call, 1) : first.end_x;
    const double b = call->count > 1 ? number_argument(call, 2) : last.end_x;
    const double from = fmin(a, b);
    const double to = fmax(a, b);
    double area = first.end_y * fmax(0, fmin(to, first.end_x) - from) +
                  last.end_y * fmax(0, to - fmax(from, last.end_x));
    for (uint32_t i = 1; i <= lane_segment_count(lane) && !call->heap->fault; ++i) {
        const NimSegment segment = lane_segment(lane, i);
        area += segment_area(call, segment, fmax(from, segment.start_x), fmin(to, segment.end_x));
    }
    return a <= b ? area : -area;
}

static Value integrate(const Call *call)
{
    return for_lanes(call, lane_area);
}

static List *transform_lane(const Call *call, const List *lane)
{
    const bool scales = call->builtin->variant & 2;
    List *const result = list_from(call->heap, lane->items, lane->count);
    if (result) {
        const double factor = scales ? number_argument(call, 1) : 1;
        const double offset = scales ? 0 : number_argument(call, 1);
        lane_transform(result, call->builtin->variant & 1, factor, offset);
    }
    return result;
}

static Value transform(const Call *call)
{
    const double amount = number_argument(call, 1);
    return !isfinite(amount) || (call->builtin->variant == 2 && amount < 0)
               ? call_refuse(call, "this number would not give a function")
               : from_lanes(call, transform_lane);
}

const Builtin nim_builtins[] = {BUILTIN("aggregate", ".*", aggregate, 0),
                                BUILTIN("projection", "Nn", projection, 0),
                                BUILTIN("sample", "Nn", sample, 0),
                                BUILTIN("linearize", "Nn", linearize, 0),
                                BUILTIN("align_breakpoints", "N", align, 0),
                                BUILTIN("integrate", "N", integrate, 0),
                                BUILTIN("bounded_integrate", "Nnn", integrate, 0),
                                BUILTIN("shift_x", "Nn", transform, 0),
                                BUILTIN("shift_y", "Nn", transform, 1),
                                BUILTIN("scale_x", "Nn", transform, 2),
                                BUILTIN("scale_y", "Nn", transform, 3),
                                {0}};
