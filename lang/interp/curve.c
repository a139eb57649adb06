#include "lang/interp/curve.h"

#include "lang/interp/audio.h"
#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/sequence.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/timing.h"
#include "lang/interp/variable.h"
#include "lang/values/nim.h"

#include <math.h>

#define DEFAULT_GRAIN_S 0.03
#define FINEST_GRAIN_S 1e-5

// The breakpoints of a strand are kept in one tab, as rows that each describe the way to a point.
enum { ROW_LENGTH, ROW_UNIT, ROW_EASING, ROW_FROM, ROW_TO, ROW_X, ROW_ITEMS };

struct Strand {
    Waiter waiter;
    const CurvePart *part;
    Value rows;
    Value nim; // if it plays a vector NIM, whose lanes may differ in shape
    uint32_t row;
    bool finished;
    bool in_seconds;
    Time start;
    Time end;
};

struct Curve {
    Time tick;
    DurationUnit tick_unit;
    uint32_t strand_count;
    Strand strands[];
};

static size_t curve_bytes(uint32_t strand_count)
{
    return sizeof(Curve) + strand_count * sizeof(Strand);
}

static const Value *row_of(const Strand *strand)
{
    return strand->rows.list->items + strand->row * ROW_ITEMS;
}

static void add_row(Heap *heap, List *rows, Span length, Easing easing, Value from, Value to,
                    double x)
{
    const Value row[ROW_ITEMS] = {value_real(length.amount),
                                  value_integer(length.unit),
                                  easing_to_value(easing),
                                  from,
                                  to,
                                  value_real(x)};
    list_insert(heap, rows, rows ? rows->count : 0, row, ROW_ITEMS);
}

// Tabs are copied, so that the score cannot change a breakpoint under way.
static Value checked_point(Interpreter *interp, Value value, Place place, uint32_t depth)
{
    if (value.kind == VALUE_TAB && depth < 3) {
        List *const copy = list_new(&interp->heap, value.list->count);
        for (uint32_t i = 0; i < value.list->count && !interp->heap.fault; ++i) {
            list_push(&interp->heap, copy,
                      checked_point(interp, value.list->items[i], place, depth + 1));
        }
        return value_tab(copy);
    }
    if (!value_is_number(value) || !isfinite(value_number(value))) {
        interp_warn(interp, place, "a breakpoint must be a finite number, not %s; 0 is used",
                    value.kind == VALUE_REAL ? "NaN or infinity" : value_kind_name(value));
        return value_real(0);
    }
    return value_real(value_number(value));
}

static Value eval_point(Interpreter *interp, Task *task, const Breakpoint *point)
{
    List *const values =
        point->values.count > 1 ? list_new(&interp->heap, point->values.count) : NULL;
    for (uint32_t i = 0; i < point->values.count; ++i) {
        const Expr *const expr = point->values.items[i];
        const Value written = eval(interp, task_env(task), expr);
        // The first ramp to a receiver has no earlier value to start from.
        const bool is_first_ramp = task->action->is_ramp && written.kind == VALUE_UNDEFINED &&
                                   expr == task->action->parts->variables.items[0];
        const Value value =
            is_first_ramp ? value_real(0) : checked_point(interp, written, expr->place, 0);
        if (point->values.count == 1) {
            return value;
        }
        list_push(&interp->heap, values, value);
    }
    return value_tab(values);
}

static void add_written_rows(Interpreter *interp, Task *task, const CurvePart *part, List *rows)
{
    Value from = UNDEFINED;
    Easing easing = {0};
    for (uint32_t i = 0; i < part->point_count && interp_step(interp); ++i) {
        const Breakpoint *const point = &part->points[i];
        const Span length = eval_span(interp, task_env(task), point->delay);
        const Value to = eval_point(interp, task, point);
        if (i > 0 || length.amount > 0 || part->point_count == 1) {
            add_row(&interp->heap, rows, length, easing, i ? from : to, to, 0);
        }
        from = to;
        easing = eval_easing(interp, task_env(task), point->type);
    }
}

static void add_nim_rows(Interpreter *interp, Strand *strand, const List *nim, List *rows)
{
    Heap *const heap = &interp->heap;
    if (!nim->object.is_vector) {
        const List *const lane = nim->items[0].list;
        for (uint32_t i = lane_segment_count(lane) > 0; i <= lane_segment_count(lane); ++i) {
            const NimSegment segment = lane_segment(lane, i);
            add_row(heap, rows, (Span){segment.end_x - segment.start_x, UNIT_BEATS}, segment.easing,
                    value_real(segment.start_y), value_real(segment.end_y), 0);
        }
        return;
    }
    value_store(heap, &strand->nim, nim_copy(heap, nim));
    const List *const abscissas = nim_abscissas(heap, nim);
    for (uint32_t i = abscissas && abscissas->count > 1; abscissas && i < abscissas->count; ++i) {
        const double from = abscissas->items[i ? i - 1 : 0].real;
        const double to = abscissas->items[i].real;
        add_row(heap, rows, (Span){to - from, UNIT_BEATS}, (Easing){0}, nim_at(heap, nim, from),
                nim_at(heap, nim, to), from);
    }
}

static void prepare_strand(Interpreter *interp, Task *task, Strand *strand, const CurvePart *part)
{
    *strand =
        (Strand){.waiter = {.node = {.order = task->action->order, .serial = task_serial(task)},
                            .owner = task},
                 .part = part,
                 .finished = true};
    List *const rows = list_new(&interp->heap, 0);
    const Value nim = part->nim ? eval(interp, task_env(task), part->nim) : UNDEFINED;
    if (!part->nim) {
        add_written_rows(interp, task, part, rows);
    } else if (nim.kind == VALUE_NIM) {
        add_nim_rows(interp, strand, nim.list, rows);
    } else {
        interp_warn(interp, part->nim->place, "a curve can play a NIM, but not %s",
                    value_kind_name(nim));
    }
    if (rows && rows->count) {
        value_store(&interp->heap, &strand->rows, value_tab(rows));
        strand->finished = false;
    }
}

static Value interpolate(Heap *heap, Value from, Value to, double share)
{
    if (from.kind != VALUE_TAB && to.kind != VALUE_TAB) {
        return share == 1 ? to : value_real(from.real + (to.real - from.real) * share);
    }
    const uint32_t from_count = from.kind == VALUE_TAB ? from.list->count : UINT32_MAX;
    const uint32_t to_count = to.kind == VALUE_TAB ? to.list->count : UINT32_MAX;
    List *const values = list_new(heap, 0);
    for (uint32_t i = 0; i < from_count && i < to_count && !heap->fault; ++i) {
        list_push(heap, values,
                  interpolate(heap, item_or_self(from, i), item_or_self(to, i), share));
    }
    return value_tab(values);
}

static Value share_of(const Strand *strand, Value value, uint32_t variable)
{
    if (strand->part->variables.count == 1 || value.kind != VALUE_TAB) {
        return value;
    }
    return variable < value.list->count ? value.list->items[variable] : UNDEFINED;
}

static uint32_t signal_of(const Strand *strand, uint32_t variable)
{
    const Expr *const target = strand->part->variables.items[variable];
    return target->kind == EXPR_VARIABLE ? target->variable->signal : 0;
}

Time strand_end_s(const Strand *strand)
{
    return motion_time_s(&strand->waiter.clock->motion, strand->waiter.position);
}

static Time position_in(const Interpreter *interp, const Task *task, bool seconds)
{
    return seconds ? interp->timeline.now_s : timing_position(interp, &task->timing);
}

static void wait_until(Interpreter *interp, Task *task, Waiter *waiter, bool seconds, Time position)
{
    Clock *const clock =
        seconds ? &interp->timeline.seconds : timing_clock(interp, &task->timing, &position);
    timeline_wait(&interp->timeline, waiter, clock, position);
}

static void begin_row(Interpreter *interp, Task *task, Strand *strand)
{
    const Value *const row = row_of(strand);
    const bool seconds = row[ROW_UNIT].integer == UNIT_SECONDS;
    const double length = row[ROW_LENGTH].real;
    const Time present = position_in(interp, task, seconds);
    strand->start = strand->row && seconds == strand->in_seconds ? strand->end : present;
    strand->end = time_plus(strand->start, length);
    strand->in_seconds = seconds;
    // The curve starts from its first value, however late the event was recognised; a first segment
    // that is long enough makes up the time, so that the breakpoints fall on the player's beats.
    if (!strand->row) {
        const bool tight = !task->timing.clock;
        Time late = seconds ? time_of(task->credit_s) : time_difference(present, task->position);
        if (!seconds && !tight) {
            late = time_plus(late, task->credit_s * timing_rate(interp, &task->timing));
        }
        if (2 * late.rounded < length || (tight && !seconds)) {
            strand->end = time_difference(strand->end, late);
        }
        strand->start = time_is_before(strand->end, present) ? strand->end : present;
    }
    wait_until(interp, task, &strand->waiter, seconds, strand->end);
    for (uint32_t i = 0; i < strand->part->variables.count; ++i) {
        const Value from = share_of(strand, row[ROW_FROM], i);
        const Value to = share_of(strand, row[ROW_TO], i);
        if (signal_of(strand, i) && from.kind == VALUE_REAL && to.kind == VALUE_REAL) {
            signal_ramp(interp, signal_of(strand, i) - 1, strand, strand->row == 0,
                        (Ramp){.from = from.real,
                               .to = to.real,
                               .easing = easing_from_value(row[ROW_EASING])});
        }
    }
}

static void release_signals(Interpreter *interp, const Strand *strand)
{
    for (uint32_t i = 0; i < strand->part->variables.count; ++i) {
        if (signal_of(strand, i)) {
            signal_release(interp, signal_of(strand, i) - 1, strand, strand->finished);
        }
    }
}

static double progress_of(const Interpreter *interp, const Task *task, const Strand *strand)
{
    const Time done = time_difference(position_in(interp, task, strand->in_seconds), strand->start);
    const double length = time_between(strand->start, strand->end);
    if (!(length > 0 && done.rounded > TIME_TOLERANCE_S)) {
        return 0;
    }
    return done.rounded < length ? time_divided(done, length).rounded : 1;
}

static Value sample_strand(Interpreter *interp, const Task *task, const Strand *strand)
{
    const Value *const row = row_of(strand);
    const double progress = strand->finished ? 1 : progress_of(interp, task, strand);
    if (strand->nim.kind == VALUE_NIM) {
        return nim_at(&interp->heap, strand->nim.list,
                      row[ROW_X].real + progress * row[ROW_LENGTH].real);
    }
    return interpolate(&interp->heap, row[ROW_FROM], row[ROW_TO],
                       easing_apply(easing_from_value(row[ROW_EASING]), progress));
}

// All the variables are stored before any whenever wakes, so that it sees one whole sample.
static void take_sample(Interpreter *interp, Task *task)
{
    for (uint32_t i = 0; !task->ended && i < task->curve->strand_count; ++i) {
        const Strand *const strand = &task->curve->strands[i];
        const CurvePart *const part = strand->part;
        const Value sample = strand->rows.kind ? sample_strand(interp, task, strand) : UNDEFINED;
        for (uint32_t j = 0; sample.kind && !task->ended && j < part->variables.count; ++j) {
            const Expr *const target = part->variables.items[j];
            const Value value = share_of(strand, sample, j);
            if (target->kind == EXPR_VARIABLE) {
                variable_store(interp, variable_of(interp, task->frame, target->variable),
                               target->variable, value);
            } else {
                assign_to(interp, task_env(task), target, value);
            }
        }
    }
    const Action *const action = task->action;
    for (uint32_t i = 0; i < action->part_count; ++i) {
        for (uint32_t j = 0; j < action->parts[i].variables.count; ++j) {
            const Expr *const target = action->parts[i].variables.items[j];
            if (target->kind == EXPR_VARIABLE) {
                variable_wake(interp, variable_of(interp, task->frame, target->variable),
                              target->variable);
            }
        }
    }
    if (task->attributes && task->attributes->sampled && !task->aborted) {
        launch_body(interp, task, task->attributes->sampled, NULL, 0);
    }
}

static void wait_for_grain(Interpreter *interp, Task *task, bool first)
{
    const Duration written = task->attributes ? task->attributes->grain : (Duration){0};
    Span grain = eval_span(interp, task_env(task), written);
    if (task->ended) {
        return;
    }
    Curve *const curve = task->curve;
    if (grain.amount <= 0) {
        grain = (Span){DEFAULT_GRAIN_S, UNIT_SECONDS};
    }
    const bool seconds = grain.unit == UNIT_SECONDS;
    grain.amount =
        fmax(grain.amount, FINEST_GRAIN_S * (seconds ? 1 : timing_rate(interp, &task->timing)));
    const Time present = position_in(interp, task, seconds);
    if (first || grain.unit != curve->tick_unit) {
        curve->tick = first && !seconds ? task->position : present;
        curve->tick_unit = grain.unit;
    }
    const double skipped =
        floor(time_between(curve->tick, present) / grain.amount + BEAT_TOLERANCE);
    curve->tick = time_sum(curve->tick, time_product(grain.amount, fmax(skipped, 0) + 1));
    task->waiter.node.order = task->action->order;
    wait_until(interp, task, &task->waiter, seconds, curve->tick);
}

static void sample_and_wait(Interpreter *interp, Task *task, bool first)
{
    bool finished = true;
    for (uint32_t i = 0; i < task->curve->strand_count; ++i) {
        finished &= task->curve->strands[i].finished;
    }
    if (task->waiter.state == WAITER_IDLE && !finished) {
        wait_for_grain(interp, task, first);
    }
    if (!first) {
        task_catch_up(interp, task);
    }
    const bool goes_on = !task->ended && task_may_go_on(interp, task);
    if (goes_on) {
        take_sample(interp, task);
    }
    if (finished || !goes_on || interp->heap.fault) {
        task_end(interp, task);
    }
}

void curve_start(Interpreter *interp, Task *task)
{
    const Action *const action = task->action;
    Curve *const curve = heap_alloc(&interp->heap, curve_bytes(action->part_count));
    // The task takes the curve only now, since an expression in it may have aborted the task.
    for (uint32_t i = 0; curve && i < action->part_count; ++i) {
        prepare_strand(interp, task, &curve->strands[i], &action->parts[i]);
        curve->strand_count = i + 1;
    }
    task->curve = curve;
    if (!curve || task->ended || interp->heap.fault || !action->part_count) {
        curve_stop(interp, task);
        task_end(interp, task);
        return;
    }
    for (Strand *strand = curve->strands; strand < curve->strands + curve->strand_count; ++strand) {
        if (!strand->finished) {
            begin_row(interp, task, strand);
        }
        if (!strand->finished && strand->rows.list->count == ROW_ITEMS &&
            strand->part->point_count <= 1 && row_of(strand)[ROW_LENGTH].real == 0) {
            timeline_cancel(&interp->timeline, &strand->waiter);
            strand->finished = true;
            release_signals(interp, strand);
        }
    }
    sample_and_wait(interp, task, true);
}

void curve_continue(Interpreter *interp, Task *task)
{
    Curve *const curve = task->curve;
    if (task->waiter.state == WAITER_DUE) {
        timeline_cancel(&interp->timeline, &task->waiter);
    }
    for (Strand *strand = curve->strands; strand < curve->strands + curve->strand_count; ++strand) {
        if (strand->finished || strand->waiter.state == WAITER_WAITING) {
            continue;
        }
        timeline_cancel(&interp->timeline, &strand->waiter);
        strand->finished = (strand->row + 1) * ROW_ITEMS == strand->rows.list->count;
        if (strand->finished) {
            release_signals(interp, strand);
        } else {
            ++strand->row;
            begin_row(interp, task, strand);
        }
    }
    sample_and_wait(interp, task, false);
}

void curve_stop(Interpreter *interp, Task *task)
{
    Curve *const curve = task->curve;
    if (!curve) {
        return;
    }
    task->curve = NULL;
    for (Strand *strand = curve->strands; strand < curve->strands + curve->strand_count; ++strand) {
        timeline_cancel(&interp->timeline, &strand->waiter);
        release_signals(interp, strand);
        value_release(&interp->heap, strand->rows);
        value_release(&interp->heap, strand->nim);
    }
    pool_free(&interp->heap.pool, curve, curve_bytes(curve->strand_count));
}
