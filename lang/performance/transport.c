// Starting, stopping, going to a place, and the fast-forward.
#include "lang/performance/transport.h"

#include <math.h>

enum { MAX_MOVES_AT_ONCE = 10000 };

#define SHORTEST_RUN_S 1e-3
#define DEFAULT_APPROX_RATIO 0.1

static void reset_globals(Performance *run)
{
    const Score *const score = run->score;
    for (uint32_t i = 0; i < score->global_count; ++i) {
        const Declaration *const global = score->globals[i];
        Variable *const variable = &run->globals[i];
        const uint32_t event = score_find_label(score, global->name->spelling + 1);
        Value value = global->persistent || run->set_from_outside[i] ? variable->value : UNDEFINED;
        if (i >= SYSTEM_COUNT && event != NO_EVENT && !value.kind) {
            value = value_real(score->events[event].beat);
        } else if (i == SYSTEM_RT_TEMPO || i == SYSTEM_SCORE_TEMPO) {
            value = value_real(score->opening_bpm);
        } else if (i == SYSTEM_APPROX_RATIO) {
            value = value_real(DEFAULT_APPROX_RATIO);
        } else if (i == SYSTEM_LAST_EVENT_LABEL) {
            value = string_of(&run->heap, "");
        } else if (i < SYSTEM_COUNT) {
            value = value_integer(0);
        }
        variable_clear(run, variable);
        if (value.kind) {
            variable_assign(run, variable, global, value);
        }
    }
    variable_clear(run, &run->nowhere);
}

static void rewind_musician(Performance *run)
{
    Transport *const transport = &run->transport;
    transport->last_event = transport->goal_event = NO_EVENT;
    transport->next_event = run->score->event_count ? 0 : NO_EVENT;
    transport->unrolled_beats = 0;
    transport->parked = false;
    transport->start_s = run->timeline.now_s;
    leader_reset(run, &run->musician, value_number(run->globals[SYSTEM_RT_TEMPO].value),
                 run->score->event_count ? 0 : INFINITY);
    transport->event_position = clock_position(&run->timeline, &run->musician.loose);
    run->root.position = transport->event_position;
    run->root.ideal_beat = 0;
}

static void run_group(Performance *run, const Action *group, int64_t step_factor)
{
    ++run->instant;
    run->most_steps *= step_factor;
    work_begin(run);
    launch_action(run, task_env(&run->root), group);
    work_finish(run, group->place);
    run->most_steps /= step_factor;
}

void transport_load(Performance *run)
{
    work_begin(run);
    run->random.state = run->seed;
    value_store(&run->heap, &run->regexes, value_list(VALUE_MAP, list_new(&run->heap, 0)));
    reset_globals(run);
    audio_state_reset(run);
    rewind_musician(run);
    work_finish(run, (Place){0});
    run_group(run, run->score->loading, LONG_JOB_STEP_FACTOR);
}

static void stop(Performance *run)
{
    Transport *const transport = &run->transport;
    const bool was_silent = transport->silent;
    // The graph fades out as a whole, so it need not hear of each curve that stops.
    transport->silent = true;
    task_abort_all(run, false);
    transport->silent = was_silent;
    timeline_cancel(&run->timeline, &transport->player);
    channels_reset(run);
    audio_state_reset(run);
    run->host.reset(run->host.context);
    transport->running = transport->playing = transport->frozen = false;
    transport->has_started = true;
}

// Gets ready to run from the top, as if for the first time.
static void prepare(Performance *run)
{
    Transport *const transport = &run->transport;
    if (transport->has_started) {
        stop(run);
        const bool was_silent = transport->silent;
        const bool was_scrubbing = transport->scrubbing;
        transport->silent = true;
        transport->scrubbing = false;
        transport_load(run);
        transport->silent = was_silent;
        transport->scrubbing = was_scrubbing;
        signals_resend(run);
        transport->deaf = false;
    }
    rewind_musician(run);
    transport->has_started = transport->running = true;
}

static void start(Performance *run, bool playing)
{
    prepare(run);
    run->transport.playing = playing;
    tell_listener(run);
    run_group(run, run->score->opening, 1);
    schedule_player(run);
}

static void wake(Performance *run, Waiter *waiter)
{
    if (waiter == &run->transport.player) {
        player_wake(run);
    } else {
        task_wake(run, waiter);
    }
}

// A score that passes its own events, with nextevent, does so in a fast-forward too.
static void take_silent_moves(Performance *run)
{
    Transport *const transport = &run->transport;
    for (; transport->move_count && !transport->arrived; --transport->move_count) {
        if (transport->next_event != NO_EVENT) {
            timeline_cancel(&run->timeline, &transport->player);
            transport->parked = transport->next_event == transport->goal_event;
            player_wake(run);
        }
    }
    transport->move_count = 0;
}

static void run_to_goal(Performance *run, Place place)
{
    Transport *const transport = &run->transport;
    int64_t work_left = run->most_steps * LONG_JOB_STEP_FACTOR * WORK_PER_STEP;
    while (!transport->arrived) {
        Waiter *const waiter = timeline_take_due(&run->timeline);
        if (waiter) {
            wake(run, waiter);
            work_left -= work_spent(run);
        } else if (transport->move_count) {
            take_silent_moves(run);
        } else {
            run->timeline.now_s = timeline_next_s(&run->timeline);
            ++run->instant;
        }
        if (work_left < 0) {
            run_warn(run, place,
                     "the fast-forward is past its limit of %d times the steps of an "
                     "instant, so the actions under way are dropped",
                     LONG_JOB_STEP_FACTOR);
            task_abort_all(run, false);
            transport->actions_off = true;
            work_left = INT64_MAX / 2;
        }
    }
}

// Stops just before `event`, or at `beat` if that is a number.
static void fast_forward(Performance *run, uint32_t event, double beat, bool scrubbing, Place place)
{
    Transport *const transport = &run->transport;
    const Time engine_s = run->timeline.now_s - transport->offset_s;
    const bool actions_off = transport->actions_off;
    transport->silent = true;
    transport->scrubbing = scrubbing;
    transport->arrived = transport->actions_off = false;
    transport->move_count = 0;
    prepare(run);
    transport->playing = true;
    transport->goal_event = event;
    transport->goal_beat = beat;
    run_group(run, run->score->opening, 1);
    schedule_player(run);
    run_to_goal(run, place);
    transport->move_count = 0;
    transport->goal_event = NO_EVENT;
    transport->actions_off = actions_off;
    transport->silent = transport->scrubbing = transport->playing = false;
    transport->offset_s = run->timeline.now_s - engine_s;
}

void transport_restart(Performance *run, uint32_t event)
{
    fast_forward(run, event, NAN, false, (Place){0});
    run->transport.frozen = true;
}

// The listener should expect the written tempo of the place where it begins.
static void take_written_tempo(Performance *run, uint32_t event)
{
    const double written = run->score->events[event].bpm;
    work_begin(run);
    if (written != value_number(run->globals[SYSTEM_SCORE_TEMPO].value)) {
        value_store(&run->heap, &run->globals[SYSTEM_SCORE_TEMPO].value, value_real(written));
        set_musician_tempo(run, written);
    }
    work_finish(run, (Place){0});
}

static void start_from(Performance *run, Move move, bool playing)
{
    Transport *const transport = &run->transport;
    if (move.beat <= 0) {
        start(run, playing);
        return;
    }
    const bool waits = !playing && move.event != NO_EVENT;
    fast_forward(run, move.event, waits ? NAN : move.beat, move.command == COMMAND_SCRUB_TO,
                 move.place);
    transport->playing = playing;
    transport->frozen = waits && !transport->deaf;
    if (waits) {
        transport->parked = true;
        take_written_tempo(run, move.event);
    }
    signals_resend(run);
    schedule_player(run);
    tell_listener(run);
}

static void go_to(Performance *run, uint32_t event)
{
    Transport *const transport = &run->transport;
    if (event == NO_EVENT) {
        return;
    }
    if (!transport->running) {
        prepare(run);
    }
    expect_event(run, event);
    transport->parked = true;
    take_written_tempo(run, event);
    schedule_player(run);
    tell_listener(run);
}

static uint32_t find_event(const Score *score, uint32_t from, int32_t step, bool with_actions)
{
    for (uint32_t event = from; event < score->event_count; event += (uint32_t)step) {
        if (with_actions ? score_event_has_actions(score, event)
                         : score->events[event].label_count > 0) {
            return event;
        }
    }
    return NO_EVENT;
}

static void step_through(Performance *run, Command command)
{
    Transport *const transport = &run->transport;
    const Score *const score = run->score;
    const uint32_t next =
        transport->next_event == NO_EVENT ? score->event_count : transport->next_event;
    if (command == COMMAND_NEXT_LABEL) {
        go_to(run, find_event(score, next + transport->parked, 1, false));
    } else if (command == COMMAND_PREVIOUS_LABEL) {
        go_to(run, find_event(score, next - 1, -1, false));
    } else if (command == COMMAND_PREVIOUS_EVENT) {
        go_to(run, next ? next - 1 : NO_EVENT);
    } else {
        const uint32_t event = command == COMMAND_NEXT_ACTION ? find_event(score, next, 1, true)
                                                              : transport->next_event;
        if (event != NO_EVENT) {
            transport->next_event = event;
            force_event(run, event);
        }
    }
}

static void play_to(Performance *run, Move move)
{
    Transport *const transport = &run->transport;
    if (!transport->running) {
        start(run, false);
    }
    if (move.event > transport->next_event) {
        transport_thaw(run);
        transport->playing = true;
        transport->goal_event = move.event;
        schedule_player(run);
        tell_listener(run);
    }
}

static void make_move(Performance *run, Move move)
{
    Transport *const transport = &run->transport;
    // A score that starts itself again while it is played has no musician to wait for.
    const bool playing = move.command == COMMAND_PLAY || move.command == COMMAND_PLAY_FROM ||
                         (move.from_score && transport->playing);
    switch (move.command) {
    case COMMAND_START:
    case COMMAND_PLAY: start(run, playing); break;
    case COMMAND_START_FROM:
    case COMMAND_PLAY_FROM:
    case COMMAND_SCRUB_TO: start_from(run, move, playing); break;
    case COMMAND_PLAY_TO: play_to(run, move); break;
    case COMMAND_GO_TO: go_to(run, move.event); break;
    case COMMAND_STOP:
        stop(run);
        tell_listener(run);
        break;
    default:
        if (transport->running) {
            step_through(run, move.command);
        } else {
            run_warn(run, move.place, "the score is not running: give 'start' first");
        }
    }
}

void transport_request(Performance *run, Move move)
{
    Transport *const transport = &run->transport;
    if (transport->silent && move.command != COMMAND_NEXT_EVENT) {
        return;
    }
    if (move.from_score && move.command <= COMMAND_SCRUB_TO && transport->running &&
        run->timeline.now_s - transport->offset_s < transport->started_at_s + SHORTEST_RUN_S) {
        run_warn(run, move.place, "the score has only just started, so this command is ignored");
        return;
    }
    if (transport->move_count == MAX_PENDING_MOVES) {
        run_warn(run, move.place, "this command is ignored: it is past the limit of %d at once",
                 MAX_PENDING_MOVES);
        return;
    }
    if (move.command <= COMMAND_SCRUB_TO) {
        transport->started_at_s = run->timeline.now_s - transport->offset_s;
    }
    // Nothing more may run after a stop, though the rest of it must wait until no action is
    // running.
    if (move.command == COMMAND_STOP && move.from_score) {
        task_abort_all(run, false);
        timeline_cancel(&run->timeline, &transport->player);
    }
    transport->moves[transport->move_count++] = move;
}

void transport_drain(Performance *run)
{
    Transport *const transport = &run->transport;
    for (uint32_t moves_made = 0;;) {
        Waiter *const waiter = transport->frozen ? NULL : timeline_take_due(&run->timeline);
        if (waiter) {
            wake(run, waiter);
            continue;
        }
        if (!transport->move_count) {
            return;
        }
        const Move move = transport->moves[0];
        for (uint32_t i = 1; i < transport->move_count; ++i) {
            transport->moves[i - 1] = transport->moves[i];
        }
        --transport->move_count;
        if (++moves_made <= MAX_MOVES_AT_ONCE) {
            make_move(run, move);
        } else {
            run_warn(run, move.place,
                     "this command is ignored: the score moved more than the limit of %d times in "
                     "one instant",
                     MAX_MOVES_AT_ONCE);
        }
    }
}
