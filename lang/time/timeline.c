#include "lang/time/timeline.h"

#include "lang/limits.h"

#include <math.h>
#include <stddef.h>

// What is further off never comes.
#define FURTHEST_S 1e200

void timeline_init(Timeline *timeline)
{
    *timeline = (Timeline){.seconds.motion = motion_steady(time_of(0), time_of(0), 1)};
}

Motion motion_steady(Time origin_s, Time origin, double rate)
{
    return (Motion){.origin_s = origin_s, .origin = origin, .rate = rate, .limit = INFINITY};
}

static double span_left(const Motion *motion, Time time_s)
{
    return motion->gap == 0 ? 0
                            : fmax(0, 1 - time_between(motion->origin_s, time_s) / motion->span_s);
}

Time motion_position(const Motion *motion, Time time_s)
{
    Time position = time_sum(motion->origin,
                             time_scaled(time_difference(time_s, motion->origin_s), motion->rate));
    if (motion->gap != 0) {
        const double left = span_left(motion, time_s);
        position = time_plus(position, motion->gap * (1 - left * left));
    }
    return time_is_before(time_of(motion->limit), position) ? time_of(motion->limit) : position;
}

double motion_rate(const Motion *motion, Time time_s)
{
    const double left = span_left(motion, time_s);
    return left > 0 ? fmax(0, motion->rate + 2 * motion->gap * left / motion->span_s)
                    : motion->rate;
}

// How long it takes to go a distance that ends before the gap is closed.
static double time_while_closing_s(const Motion *motion, double distance)
{
    if (distance <= 0) {
        return 0;
    }
    const double slope = motion->rate * motion->span_s + 2 * motion->gap;
    const double root = sqrt(fmax(0, slope * slope - 4 * motion->gap * distance));
    return motion->span_s * 2 * distance / (slope + root);
}

Time motion_time_s(const Motion *motion, Time position)
{
    Time distance = time_difference(position, motion->origin);
    if (fabs(distance.rounded) >= motion->rate * FURTHEST_S) {
        return distance.rounded > 0 ? TIME_NEVER : motion->origin_s;
    }
    if (motion->gap != 0) {
        const double plain = motion->rate * motion->span_s;
        if (distance.rounded < plain + motion->gap) {
            return time_plus(motion->origin_s, time_while_closing_s(motion, distance.rounded));
        }
        distance = time_plus(distance, -motion->gap);
    }
    return time_sum(motion->origin_s, time_divided(distance, motion->rate));
}

Time clock_due_s(const Clock *clock, Time position)
{
    const Motion *const motion = &clock->motion;
    const double reach = motion->limit + (motion->reaches_limit ? 1 : -1) * BEAT_TOLERANCE;
    return position.rounded > reach ? TIME_NEVER : motion_time_s(motion, position);
}

static void relist(Timeline *timeline, Clock *clock)
{
    if (clock->listed) {
        queue_remove(&timeline->clocks, &clock->node);
    }
    clock->listed = clock->waiters.first != NULL;
    if (clock->listed) {
        clock->first_due_s = clock_due_s(clock, ((const Waiter *)clock->waiters.first)->position);
        clock->node.key = clock->first_due_s.rounded;
        queue_add(&timeline->clocks, &clock->node);
    }
}

void clock_move(Timeline *timeline, Clock *clock, Motion motion)
{
    clock->motion = motion;
    relist(timeline, clock);
}

void clock_set_rate(Timeline *timeline, Clock *clock, double rate)
{
    if (rate != clock->motion.rate) {
        clock_move(timeline, clock,
                   motion_steady(timeline->now_s, clock_position(timeline, clock), rate));
    }
}

void timeline_wait(Timeline *timeline, Waiter *waiter, Clock *clock, Time position)
{
    waiter->position = position;
    waiter->clock = clock;
    waiter->state = WAITER_WAITING;
    waiter->node.key = position.rounded;
    queue_add(&clock->waiters, &waiter->node);
    if (clock->waiters.first == &waiter->node) {
        relist(timeline, clock);
    }
}

void timeline_make_due(Timeline *timeline, Waiter *waiter)
{
    waiter->state = WAITER_DUE;
    waiter->node.key = 0;
    queue_add(&timeline->due, &waiter->node);
}

void timeline_cancel(Timeline *timeline, Waiter *waiter)
{
    if (waiter->state == WAITER_DUE) {
        queue_remove(&timeline->due, &waiter->node);
    } else if (waiter->state == WAITER_WAITING) {
        Clock *const clock = waiter->clock;
        const bool was_first = clock->waiters.first == &waiter->node;
        queue_remove(&clock->waiters, &waiter->node);
        if (was_first) {
            relist(timeline, clock);
        }
    }
    waiter->state = WAITER_IDLE;
}

Time timeline_next_s(const Timeline *timeline)
{
    if (timeline->due.first) {
        return timeline->now_s;
    }
    if (!timeline->clocks.first) {
        return TIME_NEVER;
    }
    const Time due_s = ((const Clock *)timeline->clocks.first)->first_due_s;
    return time_is_before(timeline->now_s, due_s) ? due_s : timeline->now_s;
}

Waiter *timeline_take_due(Timeline *timeline)
{
    const double end_s = timeline->now_s.rounded + TIME_TOLERANCE_S;
    while (timeline->clocks.first && timeline->clocks.first->key <= end_s) {
        Waiter *const waiter = (Waiter *)((Clock *)timeline->clocks.first)->waiters.first;
        timeline_cancel(timeline, waiter);
        timeline_make_due(timeline, waiter);
    }
    Waiter *const waiter = (Waiter *)timeline->due.first;
    if (waiter) {
        timeline_cancel(timeline, waiter);
    }
    return waiter;
}
