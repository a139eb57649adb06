#include "lang/interp/follow.h"

#include "lang/interp/audio.h"
#include "lang/interp/builtins/music.h"
#include "lang/interp/fault.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/tempo_source.h"
#include "lang/interp/timing.h"
#include "lang/interp/variable.h"

#include <math.h>

// To pass over more than this, which is about a bar, is a leap.
enum { LEAP_BEATS = 4 };

uint32_t event_after(const Score *score, uint32_t event)
{
    return event + 1 < score->event_count ? event + 1 : NO_EVENT;
}

static double unrolled_beat(const Interpreter *interp, uint32_t event)
{
    return event == NO_EVENT ? INFINITY
                             : interp->score->events[event].beat + interp->transport.unrolled_beats;
}

static double musician_bpm(const Interpreter *interp)
{
    return value_number(interp->globals[SYSTEM_RT_TEMPO].value);
}

static void store_system(Interpreter *interp, SystemVariable variable, Value value)
{
    variable_store(interp, &interp->globals[variable], interp->score->globals[variable], value);
}

static void wake_system(Interpreter *interp, SystemVariable variable)
{
    variable_wake(interp, &interp->globals[variable], interp->score->globals[variable]);
}

void set_musician_tempo(Interpreter *interp, double bpm)
{
    tempo_source_set_tempo(interp, &interp->musician, bpm);
    store_system(interp, SYSTEM_RT_TEMPO, value_real(bpm));
    wake_system(interp, SYSTEM_RT_TEMPO);
}

void transport_thaw(Interpreter *interp)
{
    if (transport_is_waiting(&interp->transport)) {
        interp->transport.state = TRANSPORT_FOLLOWING;
        interp->host.time(interp->host.context, TIME_RUNS, 0);
        signals_resend(interp);
    }
}

void tell_listener(Interpreter *interp)
{
    const Transport *const transport = &interp->transport;
    if (!transport_is_silent(transport)) {
        const bool listens = transport_is_listening(transport);
        interp->host.listen(interp->host.context, listens ? transport->next_event : NO_EVENT,
                            musician_bpm(interp));
    }
}

void expect_event(Interpreter *interp, uint32_t event)
{
    Transport *const transport = &interp->transport;
    const WrittenEvent *const events = interp->score->events;
    const uint32_t last = transport->last_event;
    double expected = 0;
    if (transport->next_event != NO_EVENT) {
        expected = unrolled_beat(interp, transport->next_event);
    } else if (last != NO_EVENT) {
        expected = interp->musician.mark_beat + events[last].duration_beats;
    }
    transport->unrolled_beats = expected - events[event].beat;
    transport->next_event = event;
}

// The task starts at the onset, so that its delays count from there.
static void queue_cue(Interpreter *interp, uint32_t event, const Action *cue, double missed_s)
{
    Task *const root = &interp->root;
    root->position = interp->transport.event_position;
    root->ideal_beat = unrolled_beat(interp, event);
    Task *const task = cue->body->first && !interp->transport.actions_off
                           ? task_new(interp, root, TASK_SEQUENCE, cue)
                           : NULL;
    if (task) {
        task->next_action = cue->body->first;
        task->missed = missed_s >= 0;
        // As in a group with @latency. Where the score plays itself, there is nobody to meet.
        task->timing.latency_s =
            interp->transport.state == TRANSPORT_PLAYING ? 0 : interp->transport.latency_s;
        task->credit_s = fmax(0, missed_s) + task->timing.latency_s;
        task->waiter.node.order = cue->order;
        task_open_scope(interp, task, cue->body->scope, NULL, 0);
        if (task_apply(interp, task, STRATEGY_INHERITED, cue->attributes)) {
            timeline_make_due(&interp->timeline, &task->waiter);
        }
        task_unpin(interp, task);
    }
}

typedef struct Passing {
    double beat; // unrolled
    double rate;
    const char *label;
} Passing;

static void pass_event(Interpreter *interp, uint32_t event, Passing *passing, bool missed)
{
    const WrittenEvent *const written = &interp->score->events[event];
    if (written->label_count) {
        passing->label = written->labels[0];
    }
    if (missed && !transport_is_silent(&interp->transport)) {
        interp->host.missed(interp->host.context, event);
    }
    interp->heap.work_left += 2 * WORK_PER_STEP;
    const double missed_s =
        missed ? fmax(0, passing->beat - unrolled_beat(interp, event)) / passing->rate : -1;
    for (const Action *cue = interp->score->cues[event]; cue; cue = cue->next) {
        queue_cue(interp, event, cue, missed_s);
    }
}

static void publish_event(Interpreter *interp, const HeardEvent *heard, const char *label,
                          bool is_first)
{
    const WrittenEvent *const event = &interp->score->events[heard->event];
    const bool jumped = heard->jump_to != NO_EVENT;
    const bool changes[SYSTEM_JUMP_UPDATED + 1] = {[SYSTEM_RT_TEMPO] = true,
                                                   [SYSTEM_SCORE_TEMPO] = true,
                                                   [SYSTEM_BEAT_POS] = true,
                                                   [SYSTEM_DURATION] = true,
                                                   [SYSTEM_LAST_EVENT_LABEL] = label != NULL,
                                                   [SYSTEM_PITCH] = true,
                                                   [SYSTEM_FIRST_DETECTED_EVENT] = is_first,
                                                   [SYSTEM_JUMP_UPDATED] = jumped};
    const Value values[SYSTEM_JUMP_UPDATED + 1] = {
        [SYSTEM_RT_TEMPO] = value_real(heard->bpm),
        [SYSTEM_SCORE_TEMPO] = value_real(event->bpm),
        [SYSTEM_BEAT_POS] = value_real(event->beat),
        [SYSTEM_DURATION] = value_real(event->duration_beats),
        [SYSTEM_LAST_EVENT_LABEL] = label ? string_of(&interp->heap, label) : UNDEFINED,
        [SYSTEM_PITCH] = event_pitch(&interp->heap, event),
        [SYSTEM_FIRST_DETECTED_EVENT] = value_boolean(true),
        [SYSTEM_JUMP_UPDATED] = value_boolean(true)};
    store_system(interp, SYSTEM_CONFIDENCE, value_real(heard->confidence));
    for (SystemVariable i = SYSTEM_RT_TEMPO; i <= SYSTEM_JUMP_UPDATED; ++i) {
        if (changes[i]) {
            store_system(interp, i, values[i]);
        }
    }
    for (SystemVariable i = SYSTEM_RT_TEMPO; i <= SYSTEM_JUMP_UPDATED; ++i) {
        if (changes[i]) {
            wake_system(interp, i);
        }
    }
}

// Moves the musician's clocks to the event, which is `beat` in their own beats.
static void mark_event(Interpreter *interp, const HeardEvent *heard, double beat, Time onset_s)
{
    Transport *const transport = &interp->transport;
    Timeline *const timeline = &interp->timeline;
    Clock *const loose = &interp->musician.loose;
    const double late_s = time_between(onset_s, timeline->now_s);
    transport->last_event = heard->event;
    transport->next_event = event_after(interp->score, heard->event);
    transport->parked = false;
    const double length = interp->score->events[heard->event].duration_beats;
    const bool goes_on =
        transport->next_event != NO_EVENT || interp->score->events[heard->event].jump_count;
    tempo_source_mark(interp, &interp->musician, beat, onset_s, heard->bpm,
                      goes_on ? beat + length : INFINITY);
    // What was waiting for the musician to begin counts from the onset too.
    if (transport_is_waiting(transport)) {
        Motion motion = loose->motion;
        motion.origin = time_plus(motion.origin, late_s * motion.rate);
        clock_move(timeline, loose, motion);
        transport_thaw(interp);
        signals_retime(interp);
    }
    transport->event_position =
        time_plus(clock_position(timeline, loose), -late_s * loose->motion.rate);
}

// Where the sound has got to, in the musician's beats: it has run on since their last event.
static double present_beat(const Interpreter *interp, double due_beat)
{
    const Transport *const transport = &interp->transport;
    if (!interp->musician.has_mark || transport->parked) {
        return due_beat;
    }
    const Time position = clock_position(&interp->timeline, &interp->musician.loose);
    return interp->musician.mark_beat + time_between(transport->event_position, position);
}

void reach_event(Interpreter *interp, const HeardEvent *heard)
{
    if (passage_ends_before(interp, heard->event)) {
        passage_finish(interp);
        return;
    }
    Transport *const transport = &interp->transport;
    const Score *const score = interp->score;
    const bool is_first = !interp->musician.has_mark;
    const uint32_t expected = transport->next_event;
    const double unrolled_before = transport->unrolled_beats;
    const double due_beat = unrolled_beat(interp, expected);
    const bool jumps = heard->jump_from < score->event_count && heard->jump_to <= heard->event;
    uint32_t first_missed = jumps ? heard->jump_to : expected;
    if (jumps) {
        const WrittenEvent *const from = &score->events[heard->jump_from];
        transport->unrolled_beats +=
            from->beat + from->duration_beats - score->events[heard->jump_to].beat;
    } else if (heard->event < expected) {
        expect_event(interp, heard->event);
        first_missed = heard->event;
    }
    ++interp->instant;
    work_begin(interp);
    const double unrolled_after = transport->unrolled_beats;
    const double late_s = transport_engine_s(transport, interp->timeline.now_s) - heard->onset_s;
    const double beat = unrolled_beat(interp, heard->event);
    const double reached_beat = present_beat(interp, due_beat);
    mark_event(interp, heard, beat,
               time_plus(interp->timeline.now_s, late_s > TIME_TOLERANCE_S ? -late_s : 0));
    Passing passing = {beat, interp->musician.loose.motion.rate, NULL};
    // The sound passes over a repeat that was left out, though the actions do not.
    const bool skips_repeat = jumps && score->events[heard->jump_from].may_skip_repeat;
    const double left_out_beats = skips_repeat ? unrolled_before - unrolled_after : 0;
    if (beat + left_out_beats - due_beat > LEAP_BEATS && !transport_is_silent(transport)) {
        audio_note_leap(interp, (beat + left_out_beats - reached_beat) / passing.rate + late_s);
    }
    transport->unrolled_beats = unrolled_before;
    for (uint32_t event = expected; jumps && event <= heard->jump_from; ++event) {
        pass_event(interp, event, &passing, true);
    }
    transport->unrolled_beats = unrolled_after;
    for (uint32_t event = first_missed; event < heard->event; ++event) {
        pass_event(interp, event, &passing, true);
    }
    if (!transport_is_silent(transport)) {
        interp->host.event(interp->host.context, heard);
    }
    pass_event(interp, heard->event, &passing, false);
    publish_event(interp, heard, passing.label, is_first);
    work_finish(interp, score->events[heard->event].place);
    if (transport->passage.is_set) {
        schedule_player(interp);
    }
}

void force_event(Interpreter *interp, uint32_t event)
{
    Transport *const transport = &interp->transport;
    const WrittenEvent *const written = &interp->score->events[event];
    const double previous_bpm = value_number(interp->globals[SYSTEM_SCORE_TEMPO].value);
    double bpm = musician_bpm(interp);
    if (written->tempo_mark == TEMPO_MARK_RESET && event > 0) {
        bpm = written->bpm;
    } else if (written->bpm != previous_bpm) {
        bpm = bpm == previous_bpm ? written->bpm : bpm * written->bpm / previous_bpm;
    }
    const double now_s = transport_engine_s(transport, interp->timeline.now_s);
    reach_event(interp, &(HeardEvent){event, now_s, bpm, 1, NO_EVENT, NO_EVENT, false});
    if (transport->state == TRANSPORT_PLAYING && transport->goal_event == transport->next_event &&
        transport->goal_event != NO_EVENT) {
        transport->state = TRANSPORT_FOLLOWING;
        transport->goal_event = NO_EVENT;
    }
    schedule_player(interp);
    if (transport->state != TRANSPORT_PLAYING) {
        tell_listener(interp);
    }
}

void schedule_player(Interpreter *interp)
{
    Transport *const transport = &interp->transport;
    timeline_cancel(&interp->timeline, &transport->player);
    const bool at_goal = transport_is_at_goal(transport);
    const bool plays = transport->state == TRANSPORT_PLAYING || transport_is_seeking(transport);
    if (passage_end_is_next(interp)) {
        transport->player.node.order = 0;
        timeline_wait(&interp->timeline, &transport->player, &interp->musician.loose,
                      time_plus(transport->event_position, passage_beats_left(interp)));
        return;
    }
    const bool is_over = transport->passage.is_over && !transport_is_silent(transport);
    if (!plays || is_over || (transport->next_event == NO_EVENT && !at_goal)) {
        return;
    }
    const WrittenEvent *const last = transport->last_event == NO_EVENT || transport->parked
                                         ? NULL
                                         : &interp->score->events[transport->last_event];
    double beats = last ? last->duration_beats : 0;
    if (at_goal && !isnan(transport->goal_beat)) {
        beats = transport->goal_beat - (last ? last->beat : 0);
    }
    // An event opens its instant, but follows the actions of a grace note at the same date.
    const bool follows = beats == 0 && transport->next_event != NO_EVENT;
    transport->player.node.order = follows ? interp->score->cues[transport->next_event]->order : 0;
    const Time present = clock_position(&interp->timeline, &interp->musician.loose);
    timeline_wait(&interp->timeline, &transport->player, &interp->musician.loose,
                  time_plus(transport->parked ? present : transport->event_position, beats));
}
