// What the audio graph is told: patches, controls, and the ramps of signals.
#include "lang/eval/eval.h"

#include <math.h>

void control_send(Performance *run, const Declaration *variable, Value value)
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
        run_warn(run, variable->place,
                 "%s is not sent to its node: a control is limited to %d numbers",
                 variable->name->spelling, MAX_CONTROL_VALUES);
    } else if (count) {
        run->host.control(run->host.context, variable->control - 1, numbers, count,
                          run->transport.silent);
    }
}

void control_receive(Performance *run, uint32_t control, const double *values, uint32_t count)
{
    const Declaration *const variable = run->score->controls[control];
    Task *const holder = variable->scope ? task_of(run->control_holders[control]) : &run->root;
    List *const numbers = count == 1 ? NULL : list_new(&run->heap, count);
    for (uint32_t i = 0; numbers && i < count; ++i) {
        list_push(&run->heap, numbers, value_real(values[i]));
    }
    if (holder) {
        ++holder->pins;
        variable_assign(run, variable_of(run, holder->frame, variable), variable,
                        count == 1 ? value_real(values[0]) : value_tab(numbers));
        task_unpin(run, holder);
    }
}

static Task *owner_of(const Frame *frame, const Scope *scope)
{
    while (frame && frame->scope != scope) {
        frame = frame->parent;
    }
    return frame ? frame->owner : NULL;
}

void patch_perform(Performance *run, Env env, const Action *action)
{
    const Span fade =
        eval_span(run, env, action->attributes ? action->attributes->fade : (Duration){0});
    const double rate = fade.unit == UNIT_SECONDS ? 1 : timing_rate(run, &env.task->timing);
    for (uint32_t i = 0; i < action->items.count; ++i) {
        const Declaration *const variable = action->items.items[i]->variable;
        if (variable->scope && variable->control) {
            Task *const owner = owner_of(env.frame, variable->scope);
            run->control_holders[variable->control - 1] = owner ? task_handle(owner) : UNDEFINED;
            control_send(run, variable, variable_of(run, env.frame, variable)->value);
        }
    }
    run->patch_fades_s[action->patch] = rate > 0 ? fade.amount / rate : 0;
    run->host.patch(run->host.context, action->patch, run->patch_fades_s[action->patch],
                    run->transport.silent);
}

void patch_undo(Performance *run, const Name *label)
{
    for (uint32_t i = label->labels_patch ? run->score->wiring.patch_count : 0; i-- > 0;) {
        if (run->score->patches[i]->label == label && run->patch_fades_s[i] >= 0) {
            run->host.unpatch(run->host.context, i, run->patch_fades_s[i], run->transport.silent);
            run->patch_fades_s[i] = -1;
        }
    }
}

static double progress_now(const Performance *run, const Ramp *ramp)
{
    return fmin(1, ramp->progress +
                       (double)(run->timeline.now_s - ramp->time_s) * ramp->progress_per_s);
}

// A fast-forward sends nothing on its way, and every signal at its end.
static void send_signal(Performance *run, uint32_t signal)
{
    Ramp ramp = run->signals[signal].ramp;
    if (!run->transport.silent) {
        ramp.progress = fabs(ramp.time_s - (double)run->timeline.now_s) < TIME_TOLERANCE_S
                            ? ramp.progress
                            : progress_now(run, &ramp);
        ramp.time_s = (double)(run->timeline.now_s - run->transport.offset_s);
        ramp.progress_per_s = run->transport.frozen ? 0 : ramp.progress_per_s;
        run->host.signal(run->host.context, signal, &ramp);
    }
}

void signal_set(Performance *run, uint32_t signal, double value)
{
    if (!isfinite(value)) {
        const Declaration *const variable = run->score->signals[signal];
        run_warn(run, variable->place, "%s keeps its value: a signal must be a finite number",
                 variable->name->spelling);
        return;
    }
    run->signals[signal] =
        (Signal){{.from = value, .to = value, .time_s = (double)run->timeline.now_s, .progress = 1},
                 NULL,
                 true};
    send_signal(run, signal);
}

// The ramp goes on from where it is, at the speed that brings it to its end on time. So a change of
// tempo, or an early event, bends a signal and never makes it jump.
static void aim(Performance *run, uint32_t signal, double progress)
{
    Ramp *const ramp = &run->signals[signal].ramp;
    const double left_s = (double)(strand_end_s(run->signals[signal].driver) - run->timeline.now_s);
    ramp->time_s = (double)run->timeline.now_s;
    ramp->progress = left_s > TIME_TOLERANCE_S ? progress : 1;
    ramp->progress_per_s = left_s > TIME_TOLERANCE_S ? (1 - progress) / left_s : 0;
    send_signal(run, signal);
}

void signal_ramp(Performance *run, uint32_t signal, const Strand *strand, bool takes_over,
                 Ramp ramp)
{
    const Strand *const driver = run->signals[signal].driver;
    if (takes_over || !driver || driver == strand) {
        run->signals[signal] = (Signal){ramp, strand, true};
        aim(run, signal, 0);
    }
}

void signal_release(Performance *run, uint32_t signal, const Strand *strand, bool finished)
{
    const Ramp *const ramp = &run->signals[signal].ramp;
    if (run->signals[signal].driver == strand) {
        const double share = easing_apply(ramp->easing, progress_now(run, ramp));
        run->signals[signal].driver = NULL;
        signal_set(run, signal, finished ? ramp->to : ramp->from + (ramp->to - ramp->from) * share);
    }
}

void signals_retime(Performance *run)
{
    for (uint32_t i = 0; i < run->score->wiring.signal_count; ++i) {
        const Signal *const signal = &run->signals[i];
        const Ramp *const ramp = &signal->ramp;
        if (!signal->driver || progress_now(run, ramp) >= 1) {
            continue;
        }
        const double planned_s = ramp->time_s + (1 - ramp->progress) / ramp->progress_per_s;
        if (fabs(planned_s - (double)strand_end_s(signal->driver)) > TIME_TOLERANCE_S) {
            aim(run, i, progress_now(run, ramp));
        }
    }
}

void signals_resend(Performance *run)
{
    for (uint32_t i = 0; i < run->score->wiring.signal_count; ++i) {
        if (run->signals[i].is_set) {
            send_signal(run, i);
        }
    }
}

void audio_state_reset(Performance *run)
{
    for (uint32_t i = 0; i < run->score->wiring.signal_count; ++i) {
        run->signals[i] = (Signal){0};
    }
    for (uint32_t i = 0; i < run->score->wiring.patch_count; ++i) {
        run->patch_fades_s[i] = -1;
    }
}
