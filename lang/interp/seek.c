#include "lang/interp/seek.h"

#include "lang/interp/follow.h"
#include "lang/interp/inherit.h"
#include "lang/interp/state.h"

#include <math.h>

// Up to so many steps in @eval_when_load and the opening, a score that starts itself again does so
// at once, and on its sample.
enum { MAX_START_STEPS = 4000 };

#define MAX_CATCH_UP_S 0.5

void seek_start(Interpreter *interp, bool playing)
{
    transport_prepare(interp, playing ? TRANSPORT_PLAYING : TRANSPORT_FOLLOWING);
    tell_listener(interp);
    const int64_t before = interp->workload.total;
    interp->workload.is_excused = true;
    transport_run_group(interp, interp->score->opening, 1);
    interp->workload.is_excused = false;
    interp->transport.opening_work = interp->workload.total - before;
    schedule_player(interp);
}

// A score that passes its own events, with nextevent, does so in a fast-forward too.
static bool take_silent_moves(Interpreter *interp)
{
    Transport *const transport = &interp->transport;
    bool arrived = false;
    for (; transport->move_count && !arrived; --transport->move_count) {
        if (transport->next_event != NO_EVENT) {
            timeline_cancel(&interp->timeline, &transport->player);
            transport->parked = transport_is_at_goal(transport);
            arrived = transport_wake(interp, &transport->player);
        }
    }
    transport->move_count = 0;
    return arrived;
}

static void run_to_goal(Interpreter *interp, Place place)
{
    Transport *const transport = &interp->transport;
    int64_t work_left = interp->budget.max_steps * LONG_JOB_STEP_FACTOR * WORK_PER_STEP;
    for (bool arrived = false; !arrived;) {
        Waiter *const waiter = timeline_take_due(&interp->timeline);
        if (waiter) {
            arrived = transport_wake(interp, waiter);
            work_left -= work_spent(interp);
        } else if (transport->move_count) {
            arrived = take_silent_moves(interp);
        } else {
            interp->timeline.now_s = timeline_next_s(&interp->timeline);
            ++interp->instant;
        }
        if (work_left < 0) {
            interp_warn(interp, place,
                        "the fast-forward is past its limit of %d times the steps of an "
                        "instant, so the actions under way are dropped",
                        LONG_JOB_STEP_FACTOR);
            task_abort_all(interp, false);
            transport->actions_off = true;
            work_left = INT64_MAX / 2;
        }
    }
}

// Stops just before `event`, or at `beat` if that is a number. The caller then sets the state.
static void fast_forward(Interpreter *interp, uint32_t event, double beat, TransportState manner,
                         Place place)
{
    Transport *const transport = &interp->transport;
    const Time engine_s = time_difference(interp->timeline.now_s, transport->offset_s);
    const bool actions_off = transport->actions_off;
    transport->actions_off = false;
    transport->move_count = 0;
    transport_prepare(interp, manner);
    transport->goal_event = event;
    transport->goal_beat = beat;
    interp->host.time(interp->host.context, TIME_SKIPS, 0);
    const int64_t before = interp->workload.total;
    transport_run_group(interp, interp->score->opening, 1);
    transport->opening_work = interp->workload.total - before;
    schedule_player(interp);
    run_to_goal(interp, place);
    audio_end_fast_forward(interp);
    channels_restore(interp);
    transport->move_count = 0;
    transport->goal_event = NO_EVENT;
    transport->actions_off = actions_off;
    transport->offset_s = time_difference(interp->timeline.now_s, engine_s);
}

static void start_from(Interpreter *interp, Move move, bool playing)
{
    Transport *const transport = &interp->transport;
    const bool waits = !playing && move.event != NO_EVENT;
    const TransportState manner =
        move.command == COMMAND_SCRUB_TO ? TRANSPORT_SCRUBBING : TRANSPORT_SEEKING;
    fast_forward(interp, move.event, waits ? NAN : move.beat, manner, move.place);
    if (playing) {
        transport->state = TRANSPORT_PLAYING;
    } else if (waits && !transport->deaf) {
        transport->state = TRANSPORT_WAITING;
    } else {
        transport->state = TRANSPORT_FOLLOWING;
    }
    if (!transport_is_waiting(transport)) {
        interp->host.time(interp->host.context, TIME_RUNS, 0);
    }
    if (waits) {
        transport->parked = true;
        transport_take_written_tempo(interp, move.event);
    }
    signals_resend(interp);
    schedule_player(interp);
    tell_listener(interp);
}

static bool is_from_the_top(const Seek *seek)
{
    const CommandKind command = seek->move.command;
    return !seek->is_restart &&
           (command <= COMMAND_PLAY || command > COMMAND_SCRUB_TO || seek->move.beat <= 0);
}

// All but the event of a restart.
static void make_seek(Interpreter *interp, const Seek *seek)
{
    if (seek->is_restart) {
        fast_forward(interp, seek->heard.event, NAN, TRANSPORT_SEEKING, (Place){0});
        interp->transport.state = TRANSPORT_WAITING;
    } else if (seek->move.command > COMMAND_SCRUB_TO) {
        transport_go(interp, seek->move);
    } else if (is_from_the_top(seek)) {
        seek_start(interp, seek->playing);
    } else {
        start_from(interp, seek->move, seek->playing);
    }
}

static double engine_now_s(const Interpreter *interp)
{
    return transport_engine_s(&interp->transport, interp->timeline.now_s);
}

void seek_request(Interpreter *interp, const Seek *seek)
{
    Transport *const transport = &interp->transport;
    const bool keeps_its_sample =
        seek->move.from_score &&
        transport->loading_work + transport->opening_work <= MAX_START_STEPS * WORK_PER_STEP;
    const bool is_light =
        is_from_the_top(seek) && (transport->state == TRANSPORT_LOADED || keeps_its_sample);
    if (transport->defers_seeks && !is_light) {
        transport->seek = *seek;
        transport->is_frozen = true;
        return;
    }
    make_seek(interp, seek);
    if (seek->is_restart) {
        reach_event(interp, &seek->heard);
    }
}

void interpreter_defer_seeks(Interpreter *interp)
{
    interp->transport.defers_seeks = true;
}

InterpreterSeek interpreter_seek(const Interpreter *interp)
{
    if (!interp->transport.is_frozen) {
        return INTERPRETER_RUNS;
    }
    return interp->transport.seek.is_restart ? INTERPRETER_RESTARTS : INTERPRETER_SEEKS;
}

void interpreter_prepare_seek(Interpreter *heir, const Interpreter *frozen, double now_s)
{
    inherit_from(heir, frozen);
    heir->transport.offset_s = time_plus(heir->timeline.now_s, -now_s);
    make_seek(heir, &frozen->transport.seek);
}

// A score that sends itself back, as for a da capo, makes up the time that the seek has taken. It
// never makes up so much that it would get to the same command at once.
void interpreter_finish_seek(Interpreter *heir, const Interpreter *frozen, double frozen_now_s)
{
    Transport *const transport = &heir->transport;
    const Seek *const seek = &frozen->transport.seek;
    const double now_s = engine_now_s(heir);
    const double late_s = fmax(frozen_now_s - engine_now_s(frozen), 0);
    const bool catches_up = seek->move.from_score && !transport_is_waiting(transport);
    const double made_up_s =
        catches_up ? fmin(fmin(late_s, MAX_CATCH_UP_S), seek->move.run_length_s / 2) : 0;
    transport->offset_s = time_plus(transport->offset_s, made_up_s);
    transport->started_at_s = now_s - made_up_s;
    transport->defers_seeks = true;
    signals_resend(heir);
    if (seek->is_restart) {
        HeardEvent heard = seek->heard;
        heard.onset_s += now_s - frozen_now_s;
        reach_event(heir, &heard);
    } else {
        tell_listener(heir);
    }
    transport_drain(heir);
}
