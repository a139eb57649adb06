#include "lang/interp/timing.h"

#include "lang/interp/audio.h"
#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/list_link.h"
#include "lang/interp/operators.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/tempo_source.h"
#include "lang/interp/whenever.h"

#include <math.h>

#define LONGEST_SPAN 1e15
#define FASTEST_RATE 1e9

Span eval_span(Interpreter *interp, Env env, Duration duration)
{
    if (!duration.amount) {
        return (Span){0, UNIT_BEATS};
    }
    const Value value = eval(interp, env, duration.amount);
    double amount = value_is_number(value) ? value_number(value) : NAN;
    if (isnan(amount)) {
        interp_warn(interp, duration.amount->place,
                    "a duration must be a number, not %s; 0 is used",
                    value.kind == VALUE_REAL ? "NaN" : value_kind_name(value));
        amount = 0;
    }
    if (amount < 0) {
        amount = 0;
    } else if (amount > LONGEST_SPAN) {
        amount = LONGEST_SPAN;
    }
    return duration.unit == UNIT_MILLISECONDS ? (Span){amount / 1000, UNIT_SECONDS}
                                              : (Span){amount, duration.unit};
}

static bool is_on_mark(const Interpreter *interp, const TempoSource *tempo_source, Time position)
{
    if (tempo_source != &interp->musician) {
        const double steps =
            time_between(time_of(tempo_source->mark_beat), position) / tempo_source->step_beats;
        return fabs(steps - round(steps)) < BEAT_TOLERANCE;
    }
    const double beat = position.rounded - interp->transport.unrolled_beats;
    const uint32_t event = score_find_beat(interp->score, beat);
    return event != NO_EVENT && interp->score->events[event].beat < beat + BEAT_TOLERANCE;
}

Clock *timing_clock(Interpreter *interp, const TaskTiming *timing, Time *position)
{
    if (timing->clock) {
        return timing->clock;
    }
    TempoSource *const tempo_source = timing->tempo_source;
    *position = time_plus(*position, -timing->latency_s * tempo_source->loose.motion.rate);
    const bool progressive = timing->forecast == FORECAST_PROGRESSIVE;
    if (!progressive) {
        return timing->ante ? &tempo_source->ante : &tempo_source->post;
    }
    return !timing->ante && is_on_mark(interp, tempo_source, *position)
               ? &tempo_source->post
               : &tempo_source->progressive;
}

const Clock *timing_reading(const TaskTiming *timing)
{
    if (timing->clock) {
        return timing->clock;
    }
    const TempoSource *const source = timing->tempo_source;
    return timing->forecast == FORECAST_PROGRESSIVE ? &source->progressive : &source->post;
}

Time timing_position(const Interpreter *interp, const TaskTiming *timing)
{
    return clock_position(&interp->timeline, timing_reading(timing));
}

double timing_rate(const Interpreter *interp, const TaskTiming *timing)
{
    return motion_rate(&timing_reading(timing)->motion, interp->timeline.now_s);
}

void task_catch_up(Interpreter *interp, Task *task)
{
    task->position = timing_position(interp, &task->timing);
    task->ideal_beat = NAN;
    task->credit_s = 0;
    task->waits_seconds = false;
}

// A loop or a recursion whose waits take next to no time would never let the music move on.
static void end_if_idle(Interpreter *interp, Task *task, const Action *action, Time due_s)
{
    const bool is_idle = time_between(interp->timeline.now_s, due_s) < IDLE_WAIT_S;
    task->idle_waits = is_idle ? task->idle_waits + 1 : 0;
    if (task->idle_waits <= MAX_IDLE_REPEATS) {
        return;
    }
    interp_warn(interp, action->place,
                "this action is stopped: it repeated more than the limit of %d times while no time "
                "passed",
                MAX_IDLE_REPEATS);
    while (task->parent->idle_waits && task->depth > 2) {
        task = task->parent;
    }
    task_abort(interp, task, REACH_DESCENDANTS, false);
}

bool task_wait(Interpreter *interp, Task *task, Span span, const Action *action)
{
    if (span.amount <= 0) {
        return false;
    }
    const bool seconds = span.unit == UNIT_SECONDS;
    double left = span.amount;
    if (task->credit_s > 0 && task->timing.clock) {
        const double per_second = seconds ? 1 : timing_rate(interp, &task->timing);
        const double credit = task->credit_s * per_second;
        task->credit_s = credit > left ? (credit - left) / per_second : 0;
        left = fmax(0, left - credit);
    }
    Clock *clock = &interp->timeline.seconds;
    Time position = time_plus(seconds ? interp->timeline.now_s : task->position, left);
    if (seconds) {
        task->waits_seconds = left > 0;
        task->ideal_beat += span.amount * task->timing.tempo_source->loose.motion.rate;
    } else {
        task->position = position;
        task->ideal_beat += span.amount;
        clock = timing_clock(interp, &task->timing, &position);
    }
    task->waiter.node.order = action->order;
    timeline_wait(&interp->timeline, &task->waiter, clock, position);
    end_if_idle(interp, task, action, clock_due_s(clock, position));
    return true;
}

void task_follow_tempo(Interpreter *interp, Task *task, const void *unused)
{
    (void)unused;
    const Expr *const tempo = task->attributes->tempo;
    const Value bpm = eval(interp, task_env(task), tempo);
    if (!value_is_number(bpm) || !(value_number(bpm) >= 0)) {
        interp_warn(interp, tempo->place,
                    "a tempo must be a number, 0 or more; the tempo stays as it was");
        return;
    }
    clock_set_rate(&interp->timeline, &task->own_clock->clock,
                   fmin(value_number(bpm) / 60, FASTEST_RATE));
    signals_retime(interp);
}

void task_drop_clock(Interpreter *interp, Task *task)
{
    OwnClock *const own = task->own_clock;
    if (own) {
        link_leave(&own->steering);
        watchers_free(interp, own->watchers, task->attributes->tempo_inputs.count);
        pool_free(&interp->heap.pool, own, sizeof *own);
    }
}

// How long ago the task's position was due: the time that it took to recognise the event.
static double lag_s(const Interpreter *interp, const Task *task)
{
    const double rate = timing_rate(interp, &task->timing);
    const double behind = time_between(task->position, timing_position(interp, &task->timing));
    const double most_s = time_between(task->timing.tempo_source->mark_s, interp->timeline.now_s);
    return rate > 0 && behind > BEAT_TOLERANCE ? fmin(behind / rate, most_s) : 0;
}

static bool take_own_clock(Interpreter *interp, Task *task, Time position, double rate)
{
    task->own_clock = heap_alloc(&interp->heap, sizeof *task->own_clock);
    if (task->own_clock) {
        task->own_clock->clock.motion = motion_steady(interp->timeline.now_s, position, rate);
        task->timing.clock = &task->own_clock->clock;
    }
    return task->own_clock;
}

static void take_own_tempo(Interpreter *interp, Task *task, double behind_s)
{
    if (take_own_clock(interp, task, time_of(0), timing_rate(interp, &task->timing))) {
        task->timing.sync = SYNC_INHERITED;
        task_follow_tempo(interp, task, NULL);
        task->own_clock->watchers =
            watchers_new(interp, task, task->attributes->tempo_inputs, true);
        task->position = time_of(-behind_s * task->own_clock->clock.motion.rate);
        task->ideal_beat = NAN;
    }
}

// The task's place in the beats of the tempo source that it is about to follow.
static Time written_position(const Interpreter *interp, const Task *task,
                             const TempoSource *tempo_source)
{
    if (tempo_source == task->timing.tempo_source && task->timing.sync >= SYNC_TIGHT) {
        return task->position;
    }
    if (tempo_source == task->timing.tempo_source && !isnan(task->ideal_beat)) {
        return time_of(task->ideal_beat);
    }
    return clock_position(&interp->timeline, &tempo_source->post);
}

static void take_sync(Interpreter *interp, Task *task, TempoSource *tempo_source, Sync sync,
                      double behind_s)
{
    const Time written = written_position(interp, task, tempo_source);
    const bool knows_place = tempo_source == task->timing.tempo_source &&
                             (task->timing.sync >= SYNC_TIGHT || !isnan(task->ideal_beat));
    const double rate = tempo_source->loose.motion.rate;
    task->timing.tempo_source = tempo_source;
    task->timing.sync = (uint8_t)sync;
    task->timing.clock = sync == SYNC_TIGHT ? NULL : &tempo_source->loose;
    task->position = written;
    task->ideal_beat = knows_place ? written.rounded : NAN;
    if (sync == SYNC_LOOSE) {
        task->position =
            time_plus(clock_position(&interp->timeline, &tempo_source->loose), -behind_s * rate);
    } else if (sync == SYNC_TARGET &&
               take_own_clock(interp, task, time_plus(written, behind_s * rate), rate)) {
        task->own_clock->window = eval_span(interp, task_env(task), task->attributes->window);
        link_join(&tempo_source->steered, &task->own_clock->steering, task);
        tempo_source_steer(interp, task);
    }
}

static void choose_clock(Interpreter *interp, Task *task)
{
    const Attributes *const attributes = task->attributes;
    TempoSource *tempo_source = task->timing.tempo_source;
    if (attributes->tempo_source) {
        const Declaration *const variable = attributes->tempo_source->variable;
        tempo_source =
            tempo_source_of(interp, variable_of(interp, task->frame, variable), variable);
    }
    if (attributes->tempo) {
        take_own_tempo(interp, task, lag_s(interp, task));
        return;
    }
    const bool has_own_tempo = task->timing.sync == SYNC_INHERITED;
    const Sync inherited = task->timing.sync == SYNC_TIGHT ? SYNC_TIGHT : SYNC_LOOSE;
    const Sync sync = attributes->sync ? attributes->sync : inherited;
    const bool is_other_sync =
        attributes->sync && sync != task->timing.sync && !(has_own_tempo && sync == SYNC_LOOSE);
    const bool changes = attributes->tempo_source || sync == SYNC_TARGET || is_other_sync;
    if (tempo_source && changes) {
        take_sync(interp, task, tempo_source, sync, lag_s(interp, task));
    }
}

static void set_bound(Interpreter *interp, Task *task)
{
    const Span span = eval_span(interp, task_env(task), task->attributes->during);
    if (span.unit == UNIT_COUNT) {
        task->count_left = floor(span.amount + BEAT_TOLERANCE);
        return;
    }
    task->bound = heap_alloc(&interp->heap, sizeof *task->bound);
    if (task->bound) {
        // It wakes last, so that a tight task first runs what is overdue.
        *task->bound =
            (Waiter){.node = {.order = UINT32_MAX, .serial = task_serial(task)}, .owner = task};
        const bool seconds = span.unit == UNIT_SECONDS;
        Time end = time_plus(seconds ? interp->timeline.now_s : task->position, span.amount);
        Clock *const clock =
            seconds ? &interp->timeline.seconds : timing_clock(interp, &task->timing, &end);
        timeline_wait(&interp->timeline, task->bound, clock, end);
    }
}

// A tight group that a loose one launches ahead of the musician waits for its place.
static bool wait_for_place(Interpreter *interp, Task *task)
{
    if (task->kind > TASK_LOOP || task->timing.clock || isnan(task->ideal_beat) ||
        task->position.rounded <= task->timing.tempo_source->mark_beat + BEAT_TOLERANCE) {
        return false;
    }
    Time position = task->position;
    Clock *const clock = timing_clock(interp, &task->timing, &position);
    if (time_between(interp->timeline.now_s, clock_due_s(clock, position)) <= TIME_TOLERANCE_S) {
        return false;
    }
    task->waiter.node.order = task->action ? task->action->order : task->parent->waiter.node.order;
    timeline_wait(&interp->timeline, &task->waiter, clock, position);
    return true;
}

bool task_apply(Interpreter *interp, Task *task, Strategy strategy, const Attributes *attributes)
{
    TaskTiming *const timing = &task->timing;
    if (strategy) {
        timing->local = strategy == STRATEGY_LOCAL;
    }
    task->attributes = attributes;
    task->first_position = task->position.rounded;
    if (!attributes) {
        return true;
    }
    const bool was_tight = !timing->clock;
    if (attributes->forecast) {
        timing->forecast = (uint8_t)attributes->forecast;
    }
    if (attributes->arrival) {
        timing->ante = attributes->arrival == ARRIVAL_ANTE;
    }
    choose_clock(interp, task);
    task->first_position = task->position.rounded;
    if (attributes->latency.amount) {
        const Span span = eval_span(interp, task_env(task), attributes->latency);
        const double rate = span.unit == UNIT_SECONDS ? 1 : timing_rate(interp, timing);
        const double latency_s = rate > 0 ? span.amount / rate : 0;
        task->credit_s = fmax(0, task->credit_s + latency_s - timing->latency_s);
        timing->latency_s = latency_s;
    }
    if (attributes->during.amount && !task->ended) {
        set_bound(interp, task);
    }
    return was_tight || task->ended || !wait_for_place(interp, task);
}

static bool is_past_bound(const Interpreter *interp, const Task *task)
{
    const Waiter *const bound = task->bound;
    if (bound->clock == &interp->timeline.seconds) {
        return time_between(interp->timeline.now_s, bound->position) <= TIME_TOLERANCE_S;
    }
    const double early =
        task->timing.clock ? 0 : task->timing.latency_s * timing_rate(interp, &task->timing);
    return time_between(task->position, bound->position) + early <= BEAT_TOLERANCE;
}

bool task_may_go_on(Interpreter *interp, Task *task)
{
    if (!task->attributes) {
        return true;
    }
    if (task->count_left-- < 1 || (task->bound && is_past_bound(interp, task))) {
        return false;
    }
    const Expr *const until = task->attributes->until;
    return !(until && value_truth(eval(interp, task_env(task), until))) && !task->ended;
}
