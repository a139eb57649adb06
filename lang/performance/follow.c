// Events: heard, missed, played or commanded.
#include "lang/builtins/builtin.h"
#include "lang/performance/transport.h"

#include <math.h>

uint32_t event_after(const Score *score, uint32_t event)
{
    return event + 1 < score->event_count ? event + 1 : NO_EVENT;
}

static double unrolled_beat(const Performance *run, uint32_t event)
{
    return event == NO_EVENT ? INFINITY
                             : run->score->events[event].beat + run->transport.unrolled_beats;
}

static double musician_bpm(const Performance *run)
{
    return value_number(run->globals[SYSTEM_RT_TEMPO].value);
}

static void store_system(Performance *run, SystemVariable variable, Value value)
{
    variable_store(run, &run->globals[variable], run->score->globals[variable], value);
}

static void wake_system(Performance *run, SystemVariable variable)
{
    variable_wake(run, &run->globals[variable], run->score->globals[variable]);
}

void set_musician_tempo(Performance *run, double bpm)
{
    leader_set_tempo(run, &run->musician, bpm);
    store_system(run, SYSTEM_RT_TEMPO, value_real(bpm));
    wake_system(run, SYSTEM_RT_TEMPO);
}

void transport_thaw(Performance *run)
{
    if (run->transport.frozen) {
        run->transport.frozen = false;
        signals_resend(run);
    }
}

void tell_listener(Performance *run)
{
    const Transport *const transport = &run->transport;
    if (!transport->silent) {
        const bool listens = transport->running && !transport->playing && !transport->deaf;
        run->host.listen(run->host.context, listens ? transport->next_event : NO_EVENT,
                         musician_bpm(run));
    }
}

void expect_event(Performance *run, uint32_t event)
{
    Transport *const transport = &run->transport;
    const WrittenEvent *const events = run->score->events;
    const uint32_t last = transport->last_event;
    const double expected =
        transport->next_event != NO_EVENT ? unrolled_beat(run, transport->next_event)
        : last != NO_EVENT                ? run->musician.mark_beat + events[last].duration_beats
                                          : 0;
    transport->unrolled_beats = expected - events[event].beat;
    transport->next_event = event;
}

// The task starts at the onset, so that its delays count from there.
static void queue_cue(Performance *run, uint32_t event, double missed_s)
{
    const Action *const cue = run->score->cues[event];
    Task *const root = &run->root;
    root->position = run->transport.event_position;
    root->ideal_beat = unrolled_beat(run, event);
    Task *const task = cue->body->first && !run->transport.actions_off
                           ? task_new(run, root, TASK_SEQUENCE, cue)
                           : NULL;
    if (task) {
        task->next_action = cue->body->first;
        task->missed = missed_s >= 0;
        task->credit_s = fmax(0, missed_s);
        task->waiter.node.order = cue->order;
        task_open_scope(run, task, cue->body->scope, NULL, 0);
        if (task_apply(run, task, STRATEGY_INHERITED, cue->attributes)) {
            timeline_make_due(&run->timeline, &task->waiter);
        }
        task_unpin(run, task);
    }
}

typedef struct Passing {
    double beat; // unrolled
    double rate;
    const char *label;
} Passing;

static void pass_event(Performance *run, uint32_t event, Passing *passing, bool missed)
{
    const WrittenEvent *const written = &run->score->events[event];
    passing->label = written->label_count ? written->labels[0] : passing->label;
    if (missed && !run->transport.silent) {
        run->host.missed(run->host.context, event);
    }
    run->heap.work_left += 2 * WORK_PER_STEP;
    queue_cue(run, event,
              missed ? fmax(0, passing->beat - unrolled_beat(run, event)) / passing->rate : -1);
}

static void publish_event(Performance *run, const HeardEvent *heard, const char *label,
                          bool is_first)
{
    const WrittenEvent *const event = &run->score->events[heard->event];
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
        [SYSTEM_LAST_EVENT_LABEL] = label ? string_of(&run->heap, label) : UNDEFINED,
        [SYSTEM_PITCH] = event_pitch(&run->heap, event),
        [SYSTEM_FIRST_DETECTED_EVENT] = value_boolean(true),
        [SYSTEM_JUMP_UPDATED] = value_boolean(true)};
    store_system(run, SYSTEM_CONFIDENCE, value_real(heard->confidence));
    for (SystemVariable i = SYSTEM_RT_TEMPO; i <= SYSTEM_JUMP_UPDATED; ++i) {
        if (changes[i]) {
            store_system(run, i, values[i]);
        }
    }
    for (SystemVariable i = SYSTEM_RT_TEMPO; i <= SYSTEM_JUMP_UPDATED; ++i) {
        if (changes[i]) {
            wake_system(run, i);
        }
    }
}

// Moves the musician's clocks to the event, which is `beat` in their own beats.
static void mark_event(Performance *run, const HeardEvent *heard, double beat, Time onset_s)
{
    Transport *const transport = &run->transport;
    Timeline *const timeline = &run->timeline;
    Clock *const loose = &run->musician.loose;
    const double late_s = (double)(timeline->now_s - onset_s);
    transport->last_event = heard->event;
    transport->next_event = event_after(run->score, heard->event);
    transport->parked = false;
    const double length = run->score->events[heard->event].duration_beats;
    const bool goes_on =
        transport->next_event != NO_EVENT || run->score->events[heard->event].jump_count;
    leader_mark(run, &run->musician, beat, onset_s, heard->bpm, goes_on ? beat + length : INFINITY);
    // What was waiting for the musician to begin counts from the onset too.
    if (transport->frozen) {
        Motion motion = loose->motion;
        motion.origin += late_s * motion.rate;
        clock_move(timeline, loose, motion);
        transport_thaw(run);
        signals_retime(run);
    }
    transport->event_position = clock_position(timeline, loose) - late_s * loose->motion.rate;
}

void reach_event(Performance *run, const HeardEvent *heard)
{
    Transport *const transport = &run->transport;
    const Score *const score = run->score;
    const bool is_first = !run->musician.has_mark;
    const uint32_t expected = transport->next_event;
    const double unrolled_before = transport->unrolled_beats;
    const bool jumps = heard->jump_from < score->event_count && heard->jump_to <= heard->event;
    uint32_t first_missed = jumps ? heard->jump_to : expected;
    if (jumps) {
        const WrittenEvent *const from = &score->events[heard->jump_from];
        transport->unrolled_beats +=
            from->beat + from->duration_beats - score->events[heard->jump_to].beat;
    } else if (heard->event < expected) {
        expect_event(run, heard->event);
        first_missed = heard->event;
    }
    ++run->instant;
    work_begin(run);
    const double unrolled_after = transport->unrolled_beats;
    const double late_s = (double)(run->timeline.now_s - transport->offset_s) - heard->onset_s;
    const double beat = unrolled_beat(run, heard->event);
    mark_event(run, heard, beat, run->timeline.now_s - (late_s > TIME_TOLERANCE_S ? late_s : 0));
    Passing passing = {beat, run->musician.loose.motion.rate, NULL};
    transport->unrolled_beats = unrolled_before;
    for (uint32_t event = expected; jumps && event <= heard->jump_from; ++event) {
        pass_event(run, event, &passing, true);
    }
    transport->unrolled_beats = unrolled_after;
    for (uint32_t event = first_missed; event < heard->event; ++event) {
        pass_event(run, event, &passing, true);
    }
    if (!transport->silent) {
        run->host.event(run->host.context, heard);
    }
    pass_event(run, heard->event, &passing, false);
    publish_event(run, heard, passing.label, is_first);
    work_finish(run, score->events[heard->event].place);
}

void force_event(Performance *run, uint32_t event)
{
    Transport *const transport = &run->transport;
    const WrittenEvent *const written = &run->score->events[event];
    const double previous_bpm = value_number(run->globals[SYSTEM_SCORE_TEMPO].value);
    double bpm = musician_bpm(run);
    if (written->tempo_mark == TEMPO_MARK_RESET && event > 0) {
        bpm = written->bpm;
    } else if (written->bpm != previous_bpm) {
        bpm = bpm == previous_bpm ? written->bpm : bpm * written->bpm / previous_bpm;
    }
    const double now_s = (double)(run->timeline.now_s - transport->offset_s);
    reach_event(run, &(HeardEvent){event, now_s, bpm, 1, NO_EVENT, NO_EVENT, false});
    if (transport->playing && !transport->silent &&
        transport->goal_event == transport->next_event && transport->goal_event != NO_EVENT) {
        transport->playing = false;
        transport->goal_event = NO_EVENT;
    }
    schedule_player(run);
    if (!transport->playing) {
        tell_listener(run);
    }
}

void schedule_player(Performance *run)
{
    Transport *const transport = &run->transport;
    timeline_cancel(&run->timeline, &transport->player);
    const bool at_goal = transport->silent && transport->next_event == transport->goal_event;
    if (!transport->playing || (transport->next_event == NO_EVENT && !at_goal)) {
        return;
    }
    const WrittenEvent *const last = transport->last_event == NO_EVENT || transport->parked
                                         ? NULL
                                         : &run->score->events[transport->last_event];
    double beats = last ? last->duration_beats : 0;
    if (at_goal && !isnan(transport->goal_beat)) {
        beats = transport->goal_beat - (last ? last->beat : 0);
    }
    // An event opens its instant, but follows the actions of a grace note at the same date.
    const bool follows = beats == 0 && transport->next_event != NO_EVENT;
    transport->player.node.order = follows ? run->score->cues[transport->next_event]->order : 0;
    const Time present = clock_position(&run->timeline, &run->musician.loose);
    timeline_wait(&run->timeline, &transport->player, &run->musician.loose,
                  (transport->parked ? present : transport->event_position) + beats);
}

void player_wake(Performance *run)
{
    Transport *const transport = &run->transport;
    if (transport->silent && transport->next_event == transport->goal_event) {
        transport->arrived = true;
    } else {
        force_event(run, transport->next_event);
    }
}
