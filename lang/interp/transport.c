#include "lang/interp/transport.h"

#include "lang/interp/audio.h"
#include "lang/interp/channel.h"
#include "lang/interp/fault.h"
#include "lang/interp/follow.h"
#include "lang/interp/seek.h"
#include "lang/interp/sequence.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/tempo_source.h"
#include "lang/interp/variable.h"

#include <math.h>

enum { MAX_MOVES_AT_ONCE = 10000 };

#define SHORTEST_RUN_S 1e-3
#define DEFAULT_APPROX_RATIO 0.1

static void reset_globals(Interpreter *interp)
{
    const Score *const score = interp->score;
    for (uint32_t i = 0; i < score->global_count; ++i) {
        const Declaration *const global = score->globals[i];
        Variable *const variable = &interp->globals[i];
        const uint32_t event = score_find_label(score, global->name->spelling + 1);
        Value value =
            global->persistent || interp->set_from_outside[i] ? variable->value : UNDEFINED;
        if (i >= SYSTEM_COUNT && event != NO_EVENT && !value.kind) {
            value = value_real(score->events[event].beat);
        } else if (i == SYSTEM_RT_TEMPO || i == SYSTEM_SCORE_TEMPO) {
            value = value_real(score->opening_bpm);
        } else if (i == SYSTEM_APPROX_RATIO) {
            value = value_real(DEFAULT_APPROX_RATIO);
        } else if (i == SYSTEM_LAST_EVENT_LABEL) {
            value = string_of(&interp->heap, "");
        } else if (i < SYSTEM_COUNT) {
            value = value_integer(0);
        }
        variable_clear(interp, variable);
        if (value.kind) {
            variable_assign(interp, variable, global, value);
        }
    }
    variable_clear(interp, &interp->nowhere);
}

static void rewind_musician(Interpreter *interp)
{
    Transport *const transport = &interp->transport;
    transport->last_event = transport->goal_event = NO_EVENT;
    transport->next_event = interp->score->event_count ? 0 : NO_EVENT;
    transport->unrolled_beats = 0;
    transport->parked = transport->passage.is_over = false;
    transport->start_s = interp->timeline.now_s;
    tempo_source_reset(interp, &interp->musician,
                       value_number(interp->globals[SYSTEM_RT_TEMPO].value),
                       interp->score->event_count ? 0 : INFINITY);
    transport->event_position = clock_position(&interp->timeline, &interp->musician.loose);
    interp->root.position = transport->event_position;
    interp->root.ideal_beat = 0;
}

void transport_run_group(Interpreter *interp, const Action *group, int64_t step_factor)
{
    ++interp->instant;
    interp->budget.max_steps *= step_factor;
    work_begin(interp);
    launch_action(interp, task_env(&interp->root), group);
    work_finish(interp, group->place);
    interp->budget.max_steps /= step_factor;
}

void transport_load(Interpreter *interp)
{
    work_begin(interp);
    interp->random.state = interp->seed;
    value_store(&interp->heap, &interp->regexes, value_list(VALUE_MAP, list_new(&interp->heap, 0)));
    reset_globals(interp);
    audio_state_reset(interp);
    rewind_musician(interp);
    work_finish(interp, (Place){0});
    const int64_t before = interp->workload.total;
    transport_run_group(interp, interp->score->loading, LONG_JOB_STEP_FACTOR);
    interp->transport.loading_work = interp->workload.total - before;
}

static void stop(Interpreter *interp, TransportState next_state)
{
    Transport *const transport = &interp->transport;
    // The graph fades out as a whole, so it need not hear of each curve that stops.
    transport->state = TRANSPORT_RESETTING;
    task_abort_all(interp, false);
    transport->state = next_state;
    timeline_cancel(&interp->timeline, &transport->player);
    channels_reset(interp);
    audio_state_reset(interp);
    interp->host.reset(interp->host.context);
}

void transport_prepare(Interpreter *interp, TransportState next_state)
{
    Transport *const transport = &interp->transport;
    if (transport->state == TRANSPORT_LOADED) {
        transport->state = next_state;
    } else {
        stop(interp, next_state);
        transport->state = TRANSPORT_RESETTING;
        transport_load(interp);
        transport->state = next_state;
        signals_resend(interp);
        transport->deaf = false;
    }
    rewind_musician(interp);
}

bool transport_wake(Interpreter *interp, Waiter *waiter)
{
    if (waiter != &interp->transport.player) {
        task_wake(interp, waiter);
    } else if (transport_is_at_goal(&interp->transport)) {
        return true;
    } else if (passage_end_is_next(interp)) {
        passage_finish(interp);
    } else {
        force_event(interp, interp->transport.next_event);
    }
    return false;
}

void transport_take_written_tempo(Interpreter *interp, uint32_t event)
{
    const double written = interp->score->events[event].bpm;
    work_begin(interp);
    if (written != value_number(interp->globals[SYSTEM_SCORE_TEMPO].value)) {
        value_store(&interp->heap, &interp->globals[SYSTEM_SCORE_TEMPO].value, value_real(written));
        set_musician_tempo(interp, written);
    }
    work_finish(interp, (Place){0});
}

static void go_to(Interpreter *interp, uint32_t event)
{
    Transport *const transport = &interp->transport;
    if (event == NO_EVENT) {
        return;
    }
    if (!transport_is_running(transport)) {
        transport_prepare(interp, TRANSPORT_FOLLOWING);
    }
    expect_event(interp, event);
    transport->parked = true;
    transport_take_written_tempo(interp, event);
    schedule_player(interp);
    tell_listener(interp);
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

static void step_through(Interpreter *interp, CommandKind command)
{
    Transport *const transport = &interp->transport;
    const Score *const score = interp->score;
    const uint32_t next =
        transport->next_event == NO_EVENT ? score->event_count : transport->next_event;
    if (command == COMMAND_NEXT_LABEL) {
        go_to(interp, find_event(score, next + transport->parked, 1, false));
    } else if (command == COMMAND_PREVIOUS_LABEL) {
        go_to(interp, find_event(score, next - 1, -1, false));
    } else if (command == COMMAND_PREVIOUS_EVENT) {
        go_to(interp, next ? next - 1 : NO_EVENT);
    } else {
        const uint32_t event = command == COMMAND_NEXT_ACTION ? find_event(score, next, 1, true)
                                                              : transport->next_event;
        if (event != NO_EVENT) {
            transport->next_event = event;
            force_event(interp, event);
        }
    }
}

static void play_to(Interpreter *interp, Move move)
{
    Transport *const transport = &interp->transport;
    if (!transport_is_running(transport)) {
        seek_start(interp, false);
    }
    if (move.event > transport->next_event) {
        transport_thaw(interp);
        transport->state = TRANSPORT_PLAYING;
        transport->goal_event = move.event;
        schedule_player(interp);
        tell_listener(interp);
    }
}

void transport_go(Interpreter *interp, Move move)
{
    if (move.command == COMMAND_PLAY_TO) {
        play_to(interp, move);
    } else {
        go_to(interp, move.event);
    }
}

static void make_move(Interpreter *interp, Move move)
{
    Transport *const transport = &interp->transport;
    // A score that starts itself again while it is played has no musician to wait for.
    const bool playing = move.command == COMMAND_PLAY || move.command == COMMAND_PLAY_FROM ||
                         (move.from_score && transport->state == TRANSPORT_PLAYING);
    switch (move.command) {
    case COMMAND_START:
    case COMMAND_PLAY:
    case COMMAND_START_FROM:
    case COMMAND_PLAY_FROM:
    case COMMAND_SCRUB_TO: seek_request(interp, &(Seek){.move = move, .playing = playing}); break;
    case COMMAND_PLAY_TO:
    case COMMAND_GO_TO:
        // After a stop, these too begin with a new start.
        if (transport->state == TRANSPORT_STOPPED) {
            seek_request(interp, &(Seek){.move = move});
        } else {
            transport_go(interp, move);
        }
        break;
    case COMMAND_STOP:
        stop(interp, TRANSPORT_STOPPED);
        tell_listener(interp);
        break;
    default:
        if (transport_is_running(transport)) {
            step_through(interp, move.command);
        } else {
            interp_warn(interp, move.place, "the score is not running: give 'start' first");
        }
    }
}

void transport_request(Interpreter *interp, Move move)
{
    Transport *const transport = &interp->transport;
    if (transport_is_silent(transport) && move.command != COMMAND_NEXT_EVENT) {
        return;
    }
    const double now_s = transport_engine_s(transport, interp->timeline.now_s);
    const bool starts = move.command <= COMMAND_SCRUB_TO;
    if (move.from_score && starts && transport_is_running(transport) &&
        now_s < transport->started_at_s + SHORTEST_RUN_S - TIME_TOLERANCE_S) {
        interp_warn(interp, move.place,
                    "the score has only just started, so this command is ignored");
        return;
    }
    if (transport->move_count == MAX_PENDING_MOVES) {
        interp_warn(interp, move.place,
                    "this command is ignored: it is past the limit of %d at once",
                    MAX_PENDING_MOVES);
        return;
    }
    if (starts) {
        move.run_length_s = now_s - transport->started_at_s;
        transport->started_at_s = now_s;
    }
    // Nothing more may run after a stop, though the rest of it must wait until no action is
    // running.
    if (move.command == COMMAND_STOP && move.from_score) {
        task_abort_all(interp, false);
        timeline_cancel(&interp->timeline, &transport->player);
    }
    transport->moves[transport->move_count++] = move;
}

void transport_drain(Interpreter *interp)
{
    Transport *const transport = &interp->transport;
    for (uint32_t moves_made = 0; !transport->is_frozen;) {
        Waiter *const waiter =
            transport_is_waiting(transport) ? NULL : timeline_take_due(&interp->timeline);
        if (waiter) {
            transport_wake(interp, waiter);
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
            make_move(interp, move);
        } else {
            interp_warn(
                interp, move.place,
                "this command is ignored: the score moved more than the limit of %d times in "
                "one instant",
                MAX_MOVES_AT_ONCE);
        }
    }
}
