// Variables into the graph, and control outputs out of it. The assignments of one instant are
// logged and handed over together, so their order against a patch of that instant does not matter.
#include "audio/graph/graph.h"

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
    if (is_usable(ramp->from) && is_usable(ramp->to) && isfinite(ramp->time_s) &&
        isfinite(ramp->progress) && isfinite(ramp->progress_per_s)) {
        graph->variables[signal].ramp = *ramp;
    } else {
        refuse_value(graph, &graph->wiring->signals[signal]);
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
    if (graph->log_count == MAX_LOGGED_ASSIGNMENTS ||
        graph->logged_value_count + count > MAX_LOGGED_VALUES) {
        controls_settle(graph);
    }
    graph->log[graph->log_count++] =
        (Assignment){control, count, graph->logged_value_count, silent};
    for (uint32_t i = 0; i < count; ++i) {
        graph->logged_values[graph->logged_value_count++] = values[i];
    }
}

static bool is_trigger(const Feed *feed)
{
    return feed->owner->node->design.inputs[feed - feed->owner->feeds].kind == PORT_TRIGGER;
}

static void read_value(const AudioGraph *graph, const Feed *feed)
{
    const Origin *const origin = &feed->tap.origin;
    Input *const input = &feed->owner->unit.inputs[feed - feed->owner->feeds];
    const bool is_control = origin->kind == ORIGIN_CONTROL && !feed->scratch;
    input->value = feed_steady_value(graph, feed, origin);
    input->tab = is_control ? graph->controls[origin->index].values : NULL;
    input->tab_count = is_control ? graph->controls[origin->index].count : 0;
}

static void mark_pending(AudioGraph *graph, Feed *feed)
{
    feed->pending = true;
    if (!feed->owner->has_pending) {
        feed->owner->has_pending = true;
        graph->pending[graph->pending_count++] = feed->owner;
    }
}

void controls_connect(AudioGraph *graph, Feed *feed)
{
    read_value(graph, feed);
    if (feed->tap.origin.kind == ORIGIN_CONTROL) {
        feed->next_reader = graph->control_readers[feed->tap.origin.index];
        graph->control_readers[feed->tap.origin.index] = feed;
    } else if (feed->fires_at == graph->now && is_trigger(feed)) {
        feed->fires_at = -1;
        mark_pending(graph, feed);
    }
}

static void fire(Instance *instance)
{
    for (uint32_t port = 0; port < instance->feed_count; ++port) {
        Feed *const feed = &instance->feeds[port];
        if (feed->pending && instance->running && !instance->muted) {
            instance->unit.trigger(&instance->unit, port);
        }
        feed->pending = false;
        feed->assigned_in = 0;
    }
}

static bool awaits_firing(const Instance *instance)
{
    for (uint32_t port = 0; instance->has_pending && port < instance->feed_count; ++port) {
        if (instance->feeds[port].pending) {
            return true;
        }
    }
    return false;
}

static void assign(AudioGraph *graph, const Assignment *assignment)
{
    Feed *const readers = graph->control_readers[assignment->control];
    // Assigning an input twice in an instant begins another note, so the one before it sounds
    // first. That is how a chord is played.
    for (const Feed *feed = readers; feed; feed = feed->next_reader) {
        if (feed->assigned_in == graph->instant && awaits_firing(feed->owner)) {
            fire(feed->owner);
        }
    }
    Control *const control = &graph->controls[assignment->control];
    control->count = assignment->count;
    memcpy(control->values, graph->logged_values + assignment->first_value,
           assignment->count * sizeof(double));
    for (Feed *feed = readers; feed; feed = feed->next_reader) {
        read_value(graph, feed);
        feed->assigned_in = assignment->silent ? 0 : graph->instant;
        if (!assignment->silent && is_trigger(feed)) {
            mark_pending(graph, feed);
        }
    }
}

void controls_settle(AudioGraph *graph)
{
    if (graph->stale) {
        schedule_build(graph);
    }
    ++graph->instant;
    for (uint32_t i = 0; i < graph->log_count; ++i) {
        assign(graph, &graph->log[i]);
    }
    graph->log_count = graph->logged_value_count = 0;
    for (uint32_t i = 0; i < graph->pending_count; ++i) {
        fire(graph->pending[i]);
        graph->pending[i]->has_pending = false;
    }
    graph->pending_count = 0;
}

static void send_report(AudioGraph *graph, Instance *instance, uint32_t port, const Wire *wire)
{
    Sent *const sent = &instance->sent[port];
    const bool is_stream = port < instance->outlet_count;
    Report *const report = is_stream ? &instance->outlets[port].fresh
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
    for (uint32_t i = 0; i < graph->reporter_count; ++i) {
        Instance *const instance = graph->reporters[i];
        const Node *const node = instance->node;
        for (uint32_t port = node->design.output_count; port-- > 0 && !instance->muted;) {
            const Wire *const wire = node->binding->outputs[port];
            if (wire && wire->kind == WIRE_CONTROL) {
                send_report(graph, instance, port, wire);
            }
        }
    }
}
