#include "audio/graph/controls.h"

#include "audio/graph/inlets.h"
#include "audio/graph/run.h"
#include "audio/graph/schedule.h"
#include "audio/graph/state.h"

// Far beyond any use, and small enough that a fade or an easing cannot overflow a float.
#define LARGEST_VALUE 1e37

static bool is_usable(double value)
{
    return fabs(value) <= LARGEST_VALUE;
}

static void refuse_value(const AudioGraph *graph, const WiredName *name)
{
    graph_warn(graph, name->place,
               "%s was given a number that is not finite, or is too large; the audio graph keeps "
               "its earlier value",
               name->name);
}

void audio_set_signal(AudioGraph *graph, uint32_t signal, const Ramp *ramp)
{
    skip_catch_up(graph);
    if (is_usable(ramp->from) && is_usable(ramp->to) && isfinite(ramp->time_s) &&
        isfinite(ramp->progress) && isfinite(ramp->progress_per_s)) {
        graph->controls.variables[signal].ramp = *ramp;
    } else {
        refuse_value(graph, &graph->wiring->signals[signal]);
    }
}

void audio_set_late(AudioGraph *graph, double late_s)
{
    graph->controls.late_s = late_s;
}

static bool is_trigger(const Inlet *inlet)
{
    return inlet->owner->node->design.inputs[inlet - inlet->owner->inlets].kind == PORT_TRIGGER;
}

static void read_value(const AudioGraph *graph, const Inlet *inlet)
{
    const InletSource *const source = &inlet->connection.source;
    UnitInput *const input = &inlet->owner->unit.inputs[inlet - inlet->owner->inlets];
    const bool is_control = source->kind == SOURCE_CONTROL && !inlet->scratch;
    input->value = inlet_steady_value(graph, inlet, source);
    input->tab = is_control ? graph->controls.values[source->index].values : NULL;
    input->tab_count = is_control ? graph->controls.values[source->index].count : 0;
}

static void mark_pending(AudioGraph *graph, Inlet *inlet)
{
    inlet->pending = true;
    if (!inlet->owner->has_pending) {
        inlet->owner->has_pending = true;
        graph->controls.pending[graph->controls.pending_count++] = inlet->owner;
    }
}

void controls_connect(AudioGraph *graph, Inlet *inlet)
{
    read_value(graph, inlet);
    if (inlet->connection.source.kind == SOURCE_CONTROL) {
        inlet->next_reader = graph->controls.readers[inlet->connection.source.index];
        graph->controls.readers[inlet->connection.source.index] = inlet;
    } else if (inlet->fires_at == graph->now && is_trigger(inlet)) {
        inlet->fires_at = -1;
        mark_pending(graph, inlet);
    }
}

static void fire(AudioGraph *graph, Instance *instance)
{
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        Inlet *const inlet = &instance->inlets[port];
        if (inlet->pending && instance->running && !instance->muted) {
            graph->setup.time.late_s = inlet->late_s;
            instance->unit.trigger(&instance->unit, port);
            graph->setup.time.late_s = 0;
        }
        inlet->pending = false;
        inlet->assigned_in = 0;
    }
}

static bool awaits_firing(const Instance *instance)
{
    for (uint32_t port = 0; instance->has_pending && port < instance->inlet_count; ++port) {
        if (instance->inlets[port].pending) {
            return true;
        }
    }
    return false;
}

static void assign(AudioGraph *graph, const Assignment *assignment)
{
    Inlet *const readers = graph->controls.readers[assignment->control];
    // Assigning an input twice in an instant begins another note, so the one before it sounds
    // first. That is how a chord is played.
    for (const Inlet *inlet = readers; inlet; inlet = inlet->next_reader) {
        if (inlet->assigned_in == graph->controls.instant && awaits_firing(inlet->owner)) {
            fire(graph, inlet->owner);
        }
    }
    Control *const control = &graph->controls.values[assignment->control];
    control->count = assignment->count;
    memcpy(control->values, graph->controls.logged_values + assignment->first_value,
           assignment->count * sizeof(double));
    const bool is_past = graph->setup.time.skips || assignment->late_s > 0;
    for (Inlet *inlet = readers; inlet; inlet = inlet->next_reader) {
        read_value(graph, inlet);
        const bool silent = assignment->silent || (is_past && !inlet->owner->unit.skip);
        inlet->assigned_in = silent ? 0 : graph->controls.instant;
        if (!silent && is_trigger(inlet)) {
            inlet->late_s = assignment->late_s;
            mark_pending(graph, inlet);
        }
    }
}

void audio_set_control(AudioGraph *graph, uint32_t control, const double *values, uint32_t count,
                       bool silent)
{
    count = fewer(count, MAX_CONTROL_VALUES);
    for (uint32_t i = 0; i < count; ++i) {
        if (!is_usable(values[i])) {
            refuse_value(graph, &graph->wiring->controls[control]);
            return;
        }
    }
    if (graph->setup.time.skips && !skip_needs_control(graph, control)) {
        memcpy(graph->controls.logged_values, values, count * sizeof *values);
        assign(graph, &(Assignment){.control = control, .count = count, .silent = true});
        return;
    }
    skip_catch_up(graph);
    if (graph->controls.log_count == MAX_LOGGED_ASSIGNMENTS ||
        graph->controls.logged_value_count + count > MAX_LOGGED_VALUES) {
        controls_settle(graph);
    }
    graph->controls.log[graph->controls.log_count++] = (Assignment){
        control, count, graph->controls.logged_value_count, silent, graph->controls.late_s};
    for (uint32_t i = 0; i < count; ++i) {
        graph->controls.logged_values[graph->controls.logged_value_count++] = values[i];
    }
}

void controls_settle(AudioGraph *graph)
{
    schedule_refresh(graph);
    ++graph->controls.instant;
    for (uint32_t i = 0; i < graph->controls.log_count; ++i) {
        assign(graph, &graph->controls.log[i]);
    }
    graph->controls.log_count = graph->controls.logged_value_count = 0;
    for (uint32_t i = 0; i < graph->controls.pending_count; ++i) {
        fire(graph, graph->controls.pending[i]);
        graph->controls.pending[i]->has_pending = false;
    }
    graph->controls.pending_count = 0;
}

static void send_report(AudioGraph *graph, Instance *instance, uint32_t port, const Wire *wire)
{
    Sent *const sent = &instance->sent[port];
    const bool is_stream = port < instance->outlet_count;
    ControlReport *const report = is_stream
                                      ? &instance->outlets[port].fresh
                                      : &instance->unit.reports[port - instance->outlet_count];
    const double *const values = is_stream ? instance->outlets[port].watched : &report->value;
    const uint32_t count = is_stream ? instance->unit.out_width : 1;
    if (!report->is_set) {
        return;
    }
    if (!isfinite(values[0])) {
        instance->unit.fault = "gave a NaN or an infinity";
        graph->has_fault = true;
    } else if (report->is_event || count > 1 || !sent->is_set || sent->value != values[0]) {
        *sent = (Sent){values[0], true, true};
        graph->host.control(graph->host.context, wire->index, values, count);
    }
    report->is_set = report->is_event = false;
}

void controls_send_reports(AudioGraph *graph)
{
    for (uint32_t i = 0; i < graph->schedule.reporter_count; ++i) {
        Instance *const instance = graph->schedule.reporters[i];
        const Node *const node = instance->node;
        for (uint32_t port = node->design.output_count; port-- > 0 && !instance->muted;) {
            const Wire *const wire = node->binding->outputs[port];
            if (wire && wire->kind == WIRE_CONTROL) {
                send_report(graph, instance, port, wire);
            }
        }
    }
}
