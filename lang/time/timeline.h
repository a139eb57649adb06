// Logical time. A clock maps seconds to a position, and keeps its waiters in order of position; the
// timeline keeps the clocks in order of their first waiter. So a change of tempo moves one clock,
// however many wait on it. Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_TIME_TIMELINE_H
#define COLLA_LANG_TIME_TIMELINE_H

#include "lang/time/queue.h"
#include "lang/time/time.h"

#include <stdbool.h>
#include <stddef.h>

// The position at time t is origin + rate * (t - origin_s), plus a part of `gap` that grows to the
// whole over `span_s`, ever more slowly. It stops at `limit`.
typedef struct Motion {
    Time origin_s;
    Time origin;
    double rate;
    double gap;
    double span_s;
    double limit;
    bool reaches_limit; // a waiter on the limit itself is woken
} Motion;

typedef struct Clock {
    QueueNode node;
    Queue waiters;
    Motion motion;
    Time first_due_s; // while it is listed
    bool listed;
} Clock;

typedef enum WaiterState { WAITER_IDLE, WAITER_WAITING, WAITER_DUE } WaiterState;

// Those due in one instant wake by the order, then the serial, of their nodes.
typedef struct Waiter {
    QueueNode node;
    Time position;
    Clock *clock;
    void *owner;
    WaiterState state;
} Waiter;

typedef struct Timeline {
    Time now_s;
    Queue clocks;
    Queue due;
    Clock seconds;
} Timeline;

void timeline_init(Timeline *timeline);

Motion motion_steady(Time origin_s, Time origin, double rate);
Time motion_position(const Motion *motion, Time time_s);
double motion_rate(const Motion *motion, Time time_s);
// When it gets to `position` if its limit is lifted; never if it stands still.
Time motion_time_s(const Motion *motion, Time position);

static inline Time clock_position(const Timeline *timeline, const Clock *clock)
{
    return motion_position(&clock->motion, timeline->now_s);
}

void clock_move(Timeline *timeline, Clock *clock, Motion motion);
// Keeps the position.
void clock_set_rate(Timeline *timeline, Clock *clock, double rate);
// Never, if the limit is in the way.
Time clock_due_s(const Clock *clock, Time position);

// The waiter must be idle.
void timeline_wait(Timeline *timeline, Waiter *waiter, Clock *clock, Time position);
void timeline_make_due(Timeline *timeline, Waiter *waiter);
void timeline_cancel(Timeline *timeline, Waiter *waiter);

// Never, if nothing will wake.
Time timeline_next_s(const Timeline *timeline);

// The waiter that is likely to wake next; may be NULL.
static inline const Waiter *timeline_upcoming(const Timeline *timeline)
{
    const Clock *const clock = (const Clock *)timeline->clocks.first;
    return clock ? (const Waiter *)clock->waiters.first : NULL;
}
// Takes the next waiter of the present instant; NULL if there is none.
Waiter *timeline_take_due(Timeline *timeline);

#endif
