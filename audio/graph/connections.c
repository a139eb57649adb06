#include "audio/graph/connections.h"

#include "audio/graph/instance.h"
#include "audio/graph/levels.h"
#include "audio/graph/routing.h"
#include "audio/graph/state.h"

// How quickly the input of a node that has just changed level comes up.
enum { LEVEL_ENTRY_FRAMES = 128 };

float connection_gain(const Connection *connection, double frame)
{
    if (frame >= (double)connection->end) {
        return connection->to_gain;
    }
    const double share =
        fmax(0, frame - (double)connection->start) / (double)(connection->end - connection->start);
    const double eased = connection->eased ? share * share * (3 - 2 * share) : share;
    return (float)(connection->from_gain + (connection->to_gain - connection->from_gain) * eased);
}

bool inlet_is_fading(const Inlet *inlet)
{
    return inlet->connection.next || inlet->connection.from_gain != inlet->connection.to_gain;
}

static bool same_origin(const InletSource *a, const InletSource *b)
{
    return a->kind == b->kind && a->index == b->index && a->instance == b->instance &&
           a->number == b->number && a->delay_frames == b->delay_frames;
}

// Frees the connections that have faded out by `frame`.
static void finish_fades(AudioGraph *graph, Inlet *inlet, int64_t frame)
{
    for (Connection **link = &inlet->connection.next; *link;) {
        Connection *const connection = *link;
        if (connection->end <= frame) {
            *link = connection->next;
            connection->next = graph->fades.spare_connections;
            graph->fades.spare_connections = connection;
        } else {
            link = &connection->next;
        }
    }
    if (inlet->connection.end <= frame) {
        inlet->connection.from_gain = inlet->connection.to_gain = 1;
        inlet->connection.start = inlet->connection.end = 0;
    }
    inlet->connection.dormant &= inlet->connection.start > frame;
}

static void jump_to(AudioGraph *graph, Inlet *inlet, InletSource source)
{
    finish_fades(graph, inlet, INT64_MAX);
    inlet->connection.source = source;
    inlet->connection.held = 0;
}

static void fade_in(AudioGraph *graph, Connection *connection, Rewiring change)
{
    connection->from_gain = 0;
    connection->start = graph->now + change.wait_frames;
    connection->end = connection->start + change.fade_frames;
    connection->eased = change.of_version;
    connection->dormant = false;
    if (connection->end < graph->fades.next_review) {
        graph->fades.next_review = connection->end;
    }
}

static void fade_to(AudioGraph *graph, Inlet *inlet, InletSource source, Rewiring change)
{
    Connection *const leaving = graph->fades.spare_connections;
    if (!leaving) {
        jump_to(graph, inlet, source);
        return;
    }
    graph->fades.spare_connections = leaving->next;
    *leaving = inlet->connection;
    inlet->connection = (Connection){.source = source, .to_gain = 1, .next = leaving};
    fade_in(graph, &inlet->connection, change);
    for (Connection *connection = leaving; connection; connection = connection->next) {
        connection->from_gain = connection_gain(connection, (double)graph->now);
        connection->to_gain = 0;
        connection->start = inlet->connection.start;
        connection->end = connection->from_gain > 0 ? inlet->connection.end : graph->now;
        connection->eased = change.of_version;
    }
    finish_fades(graph, inlet, graph->now);
}

static InletSource resolve(const AudioGraph *graph, const Binding *binding, uint32_t port)
{
    const Wire *const wire = binding && port < binding->input_count ? binding->inputs[port] : NULL;
    if (!wire) {
        return (InletSource){.kind = SOURCE_DEFAULT};
    }
    if (wire->kind == WIRE_NUMBER) {
        return (InletSource){.kind = SOURCE_NUMBER, .number = wire->number};
    }
    if (wire->kind == WIRE_CONTROL) {
        return (InletSource){.kind = SOURCE_CONTROL, .index = wire->index};
    }
    const Node *const reader = binding->node;
    const PortKind kind = reader->design.inputs[port].kind;
    const SignalWriter writer = routing_writer(graph, wire);
    if (!writer.binding) {
        return kind == PORT_SIGNAL && reader->design.in_element.kind != ELEMENT_NUMBER
                   ? (InletSource){.kind = SOURCE_DEFAULT}
                   : (InletSource){.kind = SOURCE_VARIABLE, .index = wire->index};
    }
    const Node *const from = writer.binding->node;
    InletSource source = {SOURCE_OUTLET, writer.port, from->instances[from->level], 0, 0};
    if (graph->levels.in_use && port_is_stream(kind) &&
        source.instance->outlets[writer.port].history.size > 0) {
        const uint32_t arrival =
            from->lag_frames + levels_crossing_frames(graph, from->level, reader->level);
        source.delay_frames =
            fewer(reader->lag_frames - fewer(arrival, reader->lag_frames), MAX_ALIGNMENT_FRAMES);
    }
    return source;
}

static void aim(AudioGraph *graph, Inlet *inlet, const NodePort *port, InletSource source,
                Rewiring change)
{
    const Instance *const owner = inlet->owner;
    const Design *const design = &owner->node->design;
    const bool fades = change.fade_frames > 0 && port->kind != PORT_TRIGGER &&
                       design->in_element.kind != ELEMENT_IMAGE;
    const bool changes = !same_origin(&inlet->connection.source, &source);
    if (fades && owner->running) {
        if (changes) {
            fade_to(graph, inlet, source, change);
        }
        return;
    }
    if (changes) {
        jump_to(graph, inlet, source);
    }
    if (!fades || port->kind != PORT_SIGNAL) {
        return;
    }
    if (change.of_version && source.instance && source.instance->running) {
        fade_in(graph, &inlet->connection,
                (Rewiring){.fade_frames = LEVEL_ENTRY_FRAMES, .of_version = true});
    } else if (changes && !change.of_version && design->output_count == 0) {
        fade_in(graph, &inlet->connection, change);
    }
}

// A variable gets the present level again when it is patched, and no event from before that.
static void rewire_reports(Instance *instance, const Binding *binding, bool patched)
{
    for (uint32_t port = 0; port < instance->node->design.output_count; ++port) {
        Sent *const sent = &instance->sent[port];
        if (!sent->is_wired && port >= instance->outlet_count) {
            instance->unit.reports[port - instance->outlet_count] = (ControlReport){0};
        }
        sent->is_wired = binding && binding->outputs[port];
        sent->is_set &= !patched;
    }
}

void connections_rewire(AudioGraph *graph, Rewiring change)
{
    if (graph->levels.in_use) {
        levels_align(graph);
    }
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        Node *const node = &graph->nodes[i];
        const Binding *const binding = routing_binding(graph, node);
        Instance *const instance = node->instances[node->level];
        const bool patched = binding && binding->patch == change.patch;
        rewire_reports(instance, binding, patched);
        if (!binding && node->design.output_count > 0) {
            continue;
        }
        Instance *const fed = instance_fed(instance);
        for (uint32_t port = 0; port < fed->inlet_count; ++port) {
            const InletSource source = resolve(graph, binding, port);
            aim(graph, &fed->inlets[port], &node->design.inputs[port], source, change);
            if (patched && source.kind == SOURCE_NUMBER) {
                fed->inlets[port].fires_at = graph->now;
                fed->inlets[port].late_s = graph->controls.late_s;
            }
        }
        instance->needs_reset |= patched && instance->muted;
    }
    graph->schedule.stale = true;
}

static void visit_fading(AudioGraph *graph, void (*visit)(AudioGraph *, Inlet *))
{
    graph->fades.next_review = INT64_MAX;
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
            Instance *const instance = graph->nodes[i].instances[level];
            Instance *const fed = instance ? instance_fed(instance) : NULL;
            for (uint32_t port = 0; fed && port < fed->inlet_count; ++port) {
                if (inlet_is_fading(&fed->inlets[port])) {
                    visit(graph, &fed->inlets[port]);
                }
            }
        }
    }
    graph->schedule.stale = true;
}

static void review(AudioGraph *graph, Inlet *inlet)
{
    finish_fades(graph, inlet, graph->now);
    for (const Connection *connection = &inlet->connection; connection;
         connection = connection->next) {
        const int64_t due = connection->dormant ? connection->start : connection->end;
        if (due > graph->now && due < graph->fades.next_review) {
            graph->fades.next_review = due;
        }
    }
}

void connections_review(AudioGraph *graph)
{
    visit_fading(graph, review);
}

static void dip(AudioGraph *graph, Inlet *inlet)
{
    if (!inlet->connection.dormant) {
        const int64_t halfway = graph->now + (inlet->connection.end - graph->now) / 2;
        const int64_t turn = (halfway / AUDIO_QUANTUM_FRAMES + 1) * AUDIO_QUANTUM_FRAMES;
        for (Connection *connection = inlet->connection.next; connection;
             connection = connection->next) {
            connection->from_gain = connection_gain(connection, (double)graph->now);
            connection->start = graph->now;
            connection->end = turn;
        }
        // A fade that was already sounding is not the one that closed the cycle.
        if (connection_gain(&inlet->connection, (double)graph->now) == 0) {
            inlet->connection.start = turn;
            inlet->connection.end = turn + (turn - graph->now);
            inlet->connection.dormant = true;
        }
    }
    review(graph, inlet);
}

void connections_dip(AudioGraph *graph)
{
    visit_fading(graph, dip);
}

static void finish_at_once(AudioGraph *graph, Inlet *inlet)
{
    finish_fades(graph, inlet, INT64_MAX);
}

void connections_finish_fades(AudioGraph *graph)
{
    visit_fading(graph, finish_at_once);
}

static void shift_fade(AudioGraph *graph, Inlet *inlet)
{
    for (Connection *connection = &inlet->connection; connection; connection = connection->next) {
        connection->start += graph->fades.shift_frames;
        connection->end += graph->fades.shift_frames;
    }
    review(graph, inlet);
}

void connections_shift(AudioGraph *graph, int64_t frames)
{
    graph->fades.shift_frames = frames;
    if (graph->fades.next_review != INT64_MAX) {
        visit_fading(graph, shift_fade);
    }
}
