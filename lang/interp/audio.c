#include "lang/interp/audio.h"

#include "lang/interp/curve.h"
#include "lang/interp/fault.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/timing.h"
#include "lang/interp/variable.h"

#include <math.h>

static bool is_resetting(const Interpreter *interp)
{
    return interp->transport.state == TRANSPORT_RESETTING;
}

// The host hears of the time only when it has something to do at it.
static void tell_time(Interpreter *interp)
{
    AudioState *const audio = &interp->audio;
    if (transport_is_seeking(&interp->transport)) {
        interp->host.time(interp->host.context, TIME_SKIPS,
                          time_between(interp->transport.start_s, interp->timeline.now_s));
    }
    if (audio->told_late_s != audio->late_s) {
        audio->told_late_s = audio->late_s;
        interp->host.time(interp->host.context, TIME_IS_LATE, audio->late_s);
    }
}

void audio_end_fast_forward(Interpreter *interp)
{
    tell_time(interp);
    interp->host.time(interp->host.context, TIME_WAITS, 0);
}

void audio_note_leap(Interpreter *interp, double skipped_s)
{
    interp->audio.leap_s = interp->timeline.now_s;
    interp->audio.has_leapt = true;
    interp->host.time(interp->host.context, TIME_LEAPS, fmax(skipped_s, 0));
}

// The actions of a missed event run late, and all that they launch. Those that would have come
// before the leap are not heard as new.
void audio_note_action(Interpreter *interp, const Task *task)
{
    const double late_s = task->missed ? task->credit_s - task->timing.latency_s : task->late_s;
    const double since_s = time_between(interp->audio.leap_s, interp->timeline.now_s);
    interp->audio.late_s = since_s < late_s ? late_s : 0;
}

void control_send(Interpreter *interp, const Declaration *variable, Value value)
{
    double numbers[MAX_CONTROL_VALUES];
    const bool is_tab = value.kind == VALUE_TAB;
    const uint32_t count = is_tab ? value.list->count : 1;
    for (uint32_t i = 0; i < count && i < MAX_CONTROL_VALUES; ++i) {
        const Value item = is_tab ? value.list->items[i] : value;
        if (!value_is_number(item)) {
            return;
        }
        numbers[i] = value_number(item);
    }
    if (count > MAX_CONTROL_VALUES) {
        interp_warn(interp, variable->place,
                    "%s is not sent to its node: a control is limited to %d numbers",
                    variable->name->spelling, MAX_CONTROL_VALUES);
    } else if (count) {
        tell_time(interp);
        interp->host.control(interp->host.context, variable->control - 1, numbers, count,
                             is_resetting(interp));
    }
}

void control_receive(Interpreter *interp, uint32_t control, const double *values, uint32_t count)
{
    const Declaration *const variable = interp->score->controls[control];
    Task *const holder =
        variable->scope ? task_of(interp->audio.control_holders[control]) : &interp->root;
    List *const numbers = count == 1 ? NULL : list_new(&interp->heap, count);
    for (uint32_t i = 0; numbers && i < count; ++i) {
        list_push(&interp->heap, numbers, value_real(values[i]));
    }
    if (holder) {
        ++holder->pins;
        variable_assign(interp, variable_of(interp, holder->frame, variable), variable,
                        count == 1 ? value_real(values[0]) : value_tab(numbers));
        task_unpin(interp, holder);
    }
}

static Task *owner_of(const Frame *frame, const Scope *scope)
{
    while (frame && frame->scope != scope) {
        frame = frame->parent;
    }
    return frame ? frame->owner : NULL;
}

void patch_perform(Interpreter *interp, Env env, const Action *action)
{
    const Span fade =
        eval_span(interp, env, action->attributes ? action->attributes->fade : (Duration){0});
    const double rate = fade.unit == UNIT_SECONDS ? 1 : timing_rate(interp, &env.task->timing);
    for (uint32_t i = 0; i < action->items.count; ++i) {
        const Declaration *const variable = action->items.items[i]->variable;
        if (variable->scope && variable->control) {
            Task *const owner = owner_of(env.frame, variable->scope);
            interp->audio.control_holders[variable->control - 1] =
                owner ? task_handle(owner) : UNDEFINED;
            control_send(interp, variable, variable_of(interp, env.frame, variable)->value);
        }
    }
    interp->audio.patch_fades_s[action->patch] = rate > 0 ? fade.amount / rate : 0;
    tell_time(interp);
    interp->host.patch(interp->host.context, action->patch,
                       interp->audio.patch_fades_s[action->patch], is_resetting(interp));
}

void patch_undo(Interpreter *interp, const Name *label)
{
    for (uint32_t i = label->labels_patch ? interp->score->wiring.patch_count : 0; i-- > 0;) {
        if (interp->score->patches[i]->label == label && interp->audio.patch_fades_s[i] >= 0) {
            tell_time(interp);
            interp->host.unpatch(interp->host.context, i, interp->audio.patch_fades_s[i],
                                 is_resetting(interp));
            interp->audio.patch_fades_s[i] = -1;
        }
    }
}

static double progress_now(const Interpreter *interp, const Ramp *ramp)
{
    return fmin(1, ramp->progress + time_between(time_of(ramp->time_s), interp->timeline.now_s) *
                                        ramp->progress_per_s);
}

static void send_signal(Interpreter *interp, uint32_t signal)
{
    Ramp ramp = interp->audio.signals[signal].ramp;
    if (!is_resetting(interp)) {
        if (fabs(ramp.time_s - interp->timeline.now_s.rounded) >= TIME_TOLERANCE_S) {
            ramp.progress = progress_now(interp, &ramp);
        }
        ramp.time_s = transport_engine_s(&interp->transport, interp->timeline.now_s);
        if (transport_is_waiting(&interp->transport)) {
            ramp.progress_per_s = 0;
        }
        tell_time(interp);
        interp->host.signal(interp->host.context, signal, &ramp);
    }
}

void signal_set(Interpreter *interp, uint32_t signal, double value)
{
    if (!isfinite(value)) {
        const Declaration *const variable = interp->score->signals[signal];
        interp_warn(interp, variable->place, "%s keeps its value: a signal must be a finite number",
                    variable->name->spelling);
        return;
    }
    interp->audio.signals[signal] = (Signal){
        {.from = value, .to = value, .time_s = interp->timeline.now_s.rounded, .progress = 1},
        NULL,
        true};
    send_signal(interp, signal);
}

// The ramp goes on from where it is, at the speed that brings it to its end on time. So a change of
// tempo, or an early event, bends a signal and never makes it jump.
static void aim(Interpreter *interp, uint32_t signal, double progress)
{
    Ramp *const ramp = &interp->audio.signals[signal].ramp;
    const double left_s =
        time_between(interp->timeline.now_s, strand_end_s(interp->audio.signals[signal].driver));
    ramp->time_s = interp->timeline.now_s.rounded;
    ramp->progress = left_s > TIME_TOLERANCE_S ? progress : 1;
    ramp->progress_per_s = left_s > TIME_TOLERANCE_S ? (1 - progress) / left_s : 0;
    send_signal(interp, signal);
}

void signal_ramp(Interpreter *interp, uint32_t signal, const Strand *strand, bool takes_over,
                 Ramp ramp)
{
    const Strand *const driver = interp->audio.signals[signal].driver;
    if (takes_over || !driver || driver == strand) {
        interp->audio.signals[signal] = (Signal){ramp, strand, true};
        aim(interp, signal, 0);
    }
}

void signal_release(Interpreter *interp, uint32_t signal, const Strand *strand, bool finished)
{
    const Ramp *const ramp = &interp->audio.signals[signal].ramp;
    if (interp->audio.signals[signal].driver == strand) {
        const double share = easing_apply(ramp->easing, progress_now(interp, ramp));
        interp->audio.signals[signal].driver = NULL;
        signal_set(interp, signal,
                   finished ? ramp->to : ramp->from + (ramp->to - ramp->from) * share);
    }
}

void signals_retime(Interpreter *interp)
{
    for (uint32_t i = 0; i < interp->score->wiring.signal_count; ++i) {
        const Signal *const signal = &interp->audio.signals[i];
        const Ramp *const ramp = &signal->ramp;
        if (!signal->driver || progress_now(interp, ramp) >= 1) {
            continue;
        }
        const double planned_s = ramp->time_s + (1 - ramp->progress) / ramp->progress_per_s;
        if (fabs(planned_s - strand_end_s(signal->driver).rounded) > TIME_TOLERANCE_S) {
            aim(interp, i, progress_now(interp, ramp));
        }
    }
}

void signals_resend(Interpreter *interp)
{
    for (uint32_t i = 0; i < interp->score->wiring.signal_count; ++i) {
        if (interp->audio.signals[i].is_set) {
            send_signal(interp, i);
        }
    }
}

void audio_state_reset(Interpreter *interp)
{
    interp->audio.has_leapt = false;
    for (uint32_t i = 0; i < interp->score->wiring.signal_count; ++i) {
        interp->audio.signals[i] = (Signal){0};
    }
    for (uint32_t i = 0; i < interp->score->wiring.patch_count; ++i) {
        interp->audio.patch_fades_s[i] = -1;
    }
}
