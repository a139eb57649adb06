#include "lang/interp/tempo_source.h"

#include "lang/interp/audio.h"
#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/list_link.h"
#include "lang/interp/state.h"
#include "lang/interp/variable.h"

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
        if (event >= transport->next_event && event < nearest) {
            nearest = event;
        }
    }
    return nearest == NO_EVENT
               ? NAN
               : interp->score->events[nearest].beat + transport->unrolled_beats - beat;
}

static double beats_to_count(const Interpreter *interp, const TempoSource *source, double count,
                             double beat)
{
    const Transport *const transport = &interp->transport;
    if (source != &interp->musician || transport->next_event == NO_EVENT) {
        return source->mark_beat + count * source->step_beats - beat;
    }
    const double event =
        fmin(transport->next_event + fmax(count, 1) - 1, interp->score->event_count - 1);
    return interp->score->events[(uint32_t)event].beat + transport->unrolled_beats - beat;
}

static double beats_to_horizon(const Interpreter *interp, const Task *task, double beat)
{
    const TempoSource *const source = task->timing.tempo_source;
    const Span window = task->own_clock->window;
    if (!task->attributes->window.amount) {
        return beats_to_target(interp, task, beat);
    }
    if (window.unit == UNIT_COUNT) {
        return beats_to_count(interp, source, window.amount, beat);
    }
    return window.unit == UNIT_SECONDS ? window.amount * source->loose.motion.rate : window.amount;
}

// The tempo changes in a straight line, so as to meet the forecast in position and in tempo.
void tempo_source_steer(Interpreter *interp, Task *task)
{
    const TempoSource *const source = task->timing.tempo_source;
    OwnClock *const own = task->own_clock;
    const double rate = source->loose.motion.rate;
    const bool conservative = task->timing.forecast == FORECAST_CONSERVATIVE;
    const Time theirs =
        clock_position(&interp->timeline, conservative ? &source->post : &source->progressive);
    const Time ours = clock_position(&interp->timeline, &own->clock);
    const double beats = beats_to_horizon(interp, task, theirs.rounded);
    const double gap = time_between(ours, theirs);
    Motion motion = motion_steady(interp->timeline.now_s, ours, rate);
    if (!isnan(beats) && fabs(gap) > TIME_TOLERANCE_S) {
        motion.gap = gap;
        // A clock that is far ahead takes longer, rather than run backwards.
        motion.span_s = fmax(fmax(beats, -2 * motion.gap) / rate, SHORTEST_HORIZON_S);
    }
    if (conservative) {
        motion.limit = fmax(source->post.motion.limit, ours.rounded);
        motion.reaches_limit = task->timing.ante;
    }
    clock_move(&interp->timeline, &own->clock, motion);
}

static void forecast(Interpreter *interp, TempoSource *source, Motion motion, double next_beat)
{
    Timeline *const timeline = &interp->timeline;
    // Nothing can be forecast for a musician who has not begun.
    motion.limit = source == &interp->musician && !source->has_mark ? next_beat : INFINITY;
    clock_move(timeline, &source->progressive, motion);
    motion.limit = next_beat;
    motion.reaches_limit = source->has_mark;
    clock_move(timeline, &source->ante, motion);
    motion.reaches_limit = false;
    clock_move(timeline, &source->post, motion);
    clock_set_rate(timeline, &source->loose, motion.rate);
    for (const ListLink *link = source->steered.next; link->task; link = link->next) {
        tempo_source_steer(interp, link->task);
    }
    signals_retime(interp);
}

void tempo_source_reset(Interpreter *interp, TempoSource *source, double bpm, double next_beat)
{
    if (!source->steered.next) {
        links_init(&source->steered);
        source->loose.motion = motion_steady(interp->timeline.now_s, time_of(0), rate_of(bpm));
        source->step_beats = 1;
    }
    source->mark_beat = 0;
    source->mark_s = interp->timeline.now_s;
    source->has_mark = false;
    source->estimate = tempo_start(60 * rate_of(bpm));
    forecast(interp, source, motion_steady(interp->timeline.now_s, time_of(0), rate_of(bpm)),
             next_beat);
}

void tempo_source_mark(Interpreter *interp, TempoSource *source, double beat, Time onset_s,
                       double bpm, double next_beat)
{
    source->mark_beat = beat;
    source->mark_s = onset_s;
    source->has_mark = true;
    forecast(interp, source, motion_steady(onset_s, time_of(beat), rate_of(bpm)), next_beat);
}

void tempo_source_set_tempo(Interpreter *interp, TempoSource *source, double bpm)
{
    const Time position = clock_position(&interp->timeline, &source->progressive);
    source->estimate = tempo_start(60 * rate_of(bpm));
    forecast(interp, source, motion_steady(interp->timeline.now_s, position, rate_of(bpm)),
             source->post.motion.limit);
}

TempoSource *tempo_source_of(Interpreter *interp, Variable *variable,
                             const Declaration *declaration)
{
    VariableExtras *const extras = variable_extras(interp, variable);
    if (extras && !extras->tempo_source &&
        (extras->tempo_source = heap_alloc(&interp->heap, sizeof(TempoSource)))) {
        tempo_source_reset(interp, extras->tempo_source, 60, 1);
        extras->tempo_source->is_local = declaration->scope != NULL;
    }
    return extras ? extras->tempo_source : NULL;
}

void tempo_source_tap(Interpreter *interp, TempoSource *source)
{
    const Time now_s = interp->timeline.now_s;
    if (source->has_mark) {
        tempo_observe(&source->estimate, source->step_beats, time_between(source->mark_s, now_s));
    }
    const double beat = source->mark_beat + source->step_beats;
    tempo_source_mark(interp, source, beat, now_s, tempo_bpm(&source->estimate),
                      beat + source->step_beats);
}

static double positive(Interpreter *interp, Value value, Place place, double fallback)
{
    if (value_is_number(value) && value_number(value) > 0 && isfinite(value_number(value))) {
        return value_number(value);
    }
    interp_warn(interp, place, "a tempo variable needs a number above 0 here");
    return fallback;
}

void tempo_source_declare(Interpreter *interp, Env env, const Action *action)
{
    double settings[2] = {60, 1};
    for (uint32_t i = 0; i < action->items.count && i < 2; ++i) {
        const Expr *const item = action->items.items[i];
        settings[i] = positive(interp, eval(interp, env, item), item->place, settings[i]);
    }
    const Value first = action->value ? eval(interp, env, action->value) : UNDEFINED;
    const Declaration *const declaration = action->target->variable;
    Variable *const variable = variable_of(interp, env.frame, declaration);
    TempoSource *const source = tempo_source_of(interp, variable, declaration);
    if (source) {
        source->step_beats = settings[1];
        tempo_source_reset(interp, source, settings[0], settings[1]);
    }
    if (action->value) {
        variable_store(interp, variable, declaration, first);
    }
}

Value tempo_source_read(const Interpreter *interp, const TempoSource *source, TempoField field)
{
    switch (field) {
    case FIELD_TEMPO: return value_real(60 * source->loose.motion.rate);
    case FIELD_POSITION: return value_real(source->mark_beat);
    case FIELD_FREQUENCY: return value_real(source->step_beats);
    default: return value_real(clock_position(&interp->timeline, &source->progressive).rounded);
    }
}

void tempo_source_write(Interpreter *interp, TempoSource *source, TempoField field, Value value,
                        Place place)
{
    const double bpm = 60 * source->loose.motion.rate;
    if (field == FIELD_TEMPO) {
        tempo_source_set_tempo(interp, source, positive(interp, value, place, bpm));
    } else if (field == FIELD_FREQUENCY) {
        source->step_beats = positive(interp, value, place, source->step_beats);
        forecast(interp, source, source->progressive.motion,
                 source->mark_beat + source->step_beats);
    } else if (value_is_number(value) && fabs(value_number(value)) < 1e15) {
        source->mark_beat = value_number(value);
        forecast(interp, source,
                 motion_steady(interp->timeline.now_s, time_of(source->mark_beat), bpm / 60),
                 source->mark_beat + source->step_beats);
    } else {
        interp_warn(interp, place, "a position must be a number, not %s", value_kind_name(value));
    }
}
