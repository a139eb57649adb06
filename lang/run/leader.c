// The musician and the tempo variables, as clocks to follow; and the steering of @target.
#include "lang/eval/eval.h"

#include <math.h>

#define SHORTEST_HORIZON_S 1e-3
#define SLOWEST_BPM 1e-3
#define FASTEST_BPM 1e6

static double rate_of(double bpm)
{
    return fmin(fmax(bpm, SLOWEST_BPM), FASTEST_BPM) / 60;
}

// The beats to the next event of a static target; NAN if all are past.
static double beats_to_target(const Interpreter *interp, const Task *task, double beat)
{
    const Transport *const transport = &interp->transport;
    const ExprList targets = task->attributes->targets;
    uint32_t nearest = NO_EVENT;
    for (uint32_t i = 0; i < targets.count; ++i) {
        const uint32_t event =
            score_find_label(interp->score, targets.items[i]->constant.text->bytes);
        nearest = event >= transport->next_event && event < nearest ? event : nearest;
    }
    return nearest == NO_EVENT
               ? NAN
               : interp->score->events[nearest].beat + transport->unrolled_beats - beat;
}

static double beats_to_count(const Interpreter *interp, const Leader *leader, double count,
                             double beat)
{
    const Transport *const transport = &interp->transport;
    if (leader != &interp->musician || transport->next_event == NO_EVENT) {
        return leader->mark_beat + count * leader->step_beats - beat;
    }
    const double event =
        fmin(transport->next_event + fmax(count, 1) - 1, interp->score->event_count - 1);
    return interp->score->events[(uint32_t)event].beat + transport->unrolled_beats - beat;
}

// The tempo changes in a straight line, so as to meet the forecast in position and in tempo.
void leader_steer(Interpreter *interp, Task *task)
{
    const Leader *const leader = task->timing.leader;
    OwnClock *const own = task->own_clock;
    const double rate = leader->loose.motion.rate;
    const bool conservative = task->timing.forecast == FORECAST_CONSERVATIVE;
    const Time theirs =
        clock_position(&interp->timeline, conservative ? &leader->post : &leader->progressive);
    const Time ours = clock_position(&interp->timeline, &own->clock);
    const Span window = own->window;
    const double beats =
        !task->attributes->window.amount ? beats_to_target(interp, task, (double)theirs)
        : window.unit == UNIT_COUNT ? beats_to_count(interp, leader, window.amount, (double)theirs)
        : window.unit == UNIT_SECONDS ? window.amount * rate
                                      : window.amount;
    Motion motion = motion_steady(interp->timeline.now_s, ours, rate);
    if (!isnan(beats) && fabsl(theirs - ours) > TIME_TOLERANCE_S) {
        motion.gap = (double)(theirs - ours);
        // A clock that is far ahead takes longer, rather than run backwards.
        motion.span_s = fmax(fmax(beats, -2 * motion.gap) / rate, SHORTEST_HORIZON_S);
    }
    if (conservative) {
        motion.limit = fmax(leader->post.motion.limit, (double)ours);
        motion.reaches_limit = task->timing.ante;
    }
    clock_move(&interp->timeline, &own->clock, motion);
}

static void forecast(Interpreter *interp, Leader *leader, Motion motion, double next_beat)
{
    Timeline *const timeline = &interp->timeline;
    // Nothing can be forecast for a musician who has not begun.
    motion.limit = leader == &interp->musician && !leader->has_mark ? next_beat : INFINITY;
    clock_move(timeline, &leader->progressive, motion);
    motion.limit = next_beat;
    motion.reaches_limit = leader->has_mark;
    clock_move(timeline, &leader->ante, motion);
    motion.reaches_limit = false;
    clock_move(timeline, &leader->post, motion);
    clock_set_rate(timeline, &leader->loose, motion.rate);
    for (const Member *member = leader->steered.next; member->task; member = member->next) {
        leader_steer(interp, member->task);
    }
    signals_retime(interp);
}

void leader_reset(Interpreter *interp, Leader *leader, double bpm, double next_beat)
{
    if (!leader->steered.next) {
        members_init(&leader->steered);
        leader->loose.motion = motion_steady(interp->timeline.now_s, 0, rate_of(bpm));
        leader->step_beats = 1;
    }
    leader->mark_beat = 0;
    leader->mark_s = interp->timeline.now_s;
    leader->has_mark = false;
    leader->estimate = tempo_start(60 * rate_of(bpm));
    forecast(interp, leader, motion_steady(interp->timeline.now_s, 0, rate_of(bpm)), next_beat);
}

void leader_mark(Interpreter *interp, Leader *leader, double beat, Time onset_s, double bpm,
                 double next_beat)
{
    leader->mark_beat = beat;
    leader->mark_s = onset_s;
    leader->has_mark = true;
    forecast(interp, leader, motion_steady(onset_s, beat, rate_of(bpm)), next_beat);
}

void leader_set_tempo(Interpreter *interp, Leader *leader, double bpm)
{
    const Time position = clock_position(&interp->timeline, &leader->progressive);
    leader->estimate = tempo_start(60 * rate_of(bpm));
    forecast(interp, leader, motion_steady(interp->timeline.now_s, position, rate_of(bpm)),
             leader->post.motion.limit);
}

Leader *leader_of(Interpreter *interp, Variable *variable, const Declaration *declaration)
{
    Extras *const extras = variable_extras(interp, variable);
    if (extras && !extras->leader && (extras->leader = heap_alloc(&interp->heap, sizeof(Leader)))) {
        leader_reset(interp, extras->leader, 60, 1);
        extras->leader->is_local = declaration->scope != NULL;
    }
    return extras ? extras->leader : NULL;
}

void leader_tap(Interpreter *interp, Leader *leader)
{
    const Time now_s = interp->timeline.now_s;
    if (leader->has_mark) {
        tempo_observe(&leader->estimate, leader->step_beats, (double)(now_s - leader->mark_s));
    }
    const double beat = leader->mark_beat + leader->step_beats;
    leader_mark(interp, leader, beat, now_s, tempo_bpm(&leader->estimate),
                beat + leader->step_beats);
}

static double positive(Interpreter *interp, Value value, Place place, double fallback)
{
    if (value_is_number(value) && value_number(value) > 0 && isfinite(value_number(value))) {
        return value_number(value);
    }
    run_warn(interp, place, "a tempo variable needs a number above 0 here");
    return fallback;
}

void leader_declare(Interpreter *interp, Env env, const Action *action)
{
    double settings[2] = {60, 1};
    for (uint32_t i = 0; i < action->items.count && i < 2; ++i) {
        const Expr *const item = action->items.items[i];
        settings[i] = positive(interp, eval(interp, env, item), item->place, settings[i]);
    }
    const Value first = action->value ? eval(interp, env, action->value) : UNDEFINED;
    const Declaration *const declaration = action->target->variable;
    Variable *const variable = variable_of(interp, env.frame, declaration);
    Leader *const leader = leader_of(interp, variable, declaration);
    if (leader) {
        leader->step_beats = settings[1];
        leader_reset(interp, leader, settings[0], settings[1]);
    }
    if (action->value) {
        variable_store(interp, variable, declaration, first);
    }
}

Value leader_read(const Interpreter *interp, const Leader *leader, TempoField field)
{
    switch (field) {
    case FIELD_TEMPO: return value_real(60 * leader->loose.motion.rate);
    case FIELD_POSITION: return value_real(leader->mark_beat);
    case FIELD_FREQUENCY: return value_real(leader->step_beats);
    default: return value_real((double)clock_position(&interp->timeline, &leader->progressive));
    }
}

void leader_write(Interpreter *interp, Leader *leader, TempoField field, Value value, Place place)
{
    const double bpm = 60 * leader->loose.motion.rate;
    if (field == FIELD_TEMPO) {
        leader_set_tempo(interp, leader, positive(interp, value, place, bpm));
    } else if (field == FIELD_FREQUENCY) {
        leader->step_beats = positive(interp, value, place, leader->step_beats);
        forecast(interp, leader, leader->progressive.motion,
                 leader->mark_beat + leader->step_beats);
    } else if (value_is_number(value) && fabs(value_number(value)) < 1e15) {
        leader->mark_beat = value_number(value);
        forecast(interp, leader, motion_steady(interp->timeline.now_s, leader->mark_beat, bpm / 60),
                 leader->mark_beat + leader->step_beats);
    } else {
        run_warn(interp, place, "a position must be a number, not %s", value_kind_name(value));
    }
}
