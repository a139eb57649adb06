// Aims every input at what the routing gives it, and keeps the cross-fades from what it had before.
// A node that has lost its equation keeps its taps, and so plays on while something fades from it.
#include "audio/graph/graph.h"

// How quickly the input of a node that has just changed level comes up.
enum { LEVEL_ENTRY_FRAMES = 128 };

float tap_gain(const Tap *tap, double frame)
{
    if (frame >= (double)tap->end) {
        return tap->to_gain;
    }
    const double share = fmax(0, frame - (double)tap->start) / (double)(tap->end - tap->start);
    const double eased = tap->eased ? share * share * (3 - 2 * share) : share;
    return (float)(tap->from_gain + (tap->to_gain - tap->from_gain) * eased);
}

bool feed_is_fading(const Feed *feed)
{
    return feed->tap.next || feed->tap.from_gain != feed->tap.to_gain;
}

static bool same_origin(const Origin *a, const Origin *b)
{
    return a->kind == b->kind && a->index == b->index && a->instance == b->instance &&
           a->number == b->number && a->delay_frames == b->delay_frames;
}

// Frees the taps that have faded out by `frame`.
static void finish_fades(AudioGraph *graph, Feed *feed, int64_t frame)
{
    for (Tap **link = &feed->tap.next; *link;) {
        Tap *const tap = *link;
        if (tap->end <= frame) {
            *link = tap->next;
            tap->next = graph->spare_taps;
            graph->spare_taps = tap;
        } else {
            link = &tap->next;
        }
    }
    if (feed->tap.end <= frame) {
        feed->tap.from_gain = feed->tap.to_gain = 1;
        feed->tap.start = feed->tap.end = 0;
    }
    feed->tap.dormant &= feed->tap.start > frame;
}

static void jump_to(AudioGraph *graph, Feed *feed, Origin origin)
{
    finish_fades(graph, feed, INT64_MAX);
    feed->tap.origin = origin;
    feed->tap.held = 0;
}

static void fade_in(AudioGraph *graph, Tap *tap, Change change)
{
    tap->from_gain = 0;
    tap->start = graph->now + change.wait_frames;
    tap->end = tap->start + change.fade_frames;
    tap->eased = change.of_version;
    tap->dormant = false;
    if (tap->end < graph->next_review) {
        graph->next_review = tap->end;
    }
}

static void fade_to(AudioGraph *graph, Feed *feed, Origin origin, Change change)
{
    Tap *const leaving = graph->spare_taps;
    if (!leaving) {
        jump_to(graph, feed, origin);
        return;
    }
    graph->spare_taps = leaving->next;
    *leaving = feed->tap;
    feed->tap = (Tap){.origin = origin, .to_gain = 1, .next = leaving};
    fade_in(graph, &feed->tap, change);
    for (Tap *tap = leaving; tap; tap = tap->next) {
        tap->from_gain = tap_gain(tap, (double)graph->now);
        tap->to_gain = 0;
        tap->start = feed->tap.start;
        tap->end = tap->from_gain > 0 ? feed->tap.end : graph->now;
        tap->eased = change.of_version;
    }
    finish_fades(graph, feed, graph->now);
}

static Origin resolve(const AudioGraph *graph, const Binding *binding, uint32_t port)
{
    const Wire *const wire = binding && port < binding->input_count ? binding->inputs[port] : NULL;
    if (!wire) {
        return (Origin){.kind = ORIGIN_DEFAULT};
    }
    if (wire->kind == WIRE_NUMBER) {
        return (Origin){.kind = ORIGIN_NUMBER, .number = wire->number};
    }
    if (wire->kind == WIRE_CONTROL) {
        return (Origin){.kind = ORIGIN_CONTROL, .index = wire->index};
    }
    const Node *const reader = binding->node;
    const PortKind kind = reader->design.inputs[port].kind;
    const Writer writer = routing_writer(graph, wire);
    if (!writer.binding) {
        return kind == PORT_SIGNAL && reader->design.in_element.kind != ELEMENT_NUMBER
                   ? (Origin){.kind = ORIGIN_DEFAULT}
                   : (Origin){.kind = ORIGIN_VARIABLE, .index = wire->index};
    }
    const Node *const from = writer.binding->node;
    Origin origin = {ORIGIN_OUTLET, writer.port, from->instances[from->level], 0, 0};
    if (graph->has_levels && port_is_stream(kind) &&
        origin.instance->outlets[writer.port].history.size > 0) {
        const uint32_t arrival =
            from->lag_frames + levels_crossing_frames(graph, from->level, reader->level);
        origin.delay_frames =
            fewer(reader->lag_frames - fewer(arrival, reader->lag_frames), MAX_ALIGNMENT_FRAMES);
    }
    return origin;
}

static void aim(AudioGraph *graph, Feed *feed, const Port *port, Origin origin, Change change)
{
    const Instance *const owner = feed->owner;
    const Design *const design = &owner->node->design;
    const bool fades = change.fade_frames > 0 && port->kind != PORT_TRIGGER &&
                       design->in_element.kind != ELEMENT_IMAGE;
    const bool changes = !same_origin(&feed->tap.origin, &origin);
    if (fades && owner->running) {
        if (changes) {
            fade_to(graph, feed, origin, change);
        }
        return;
    }
    if (changes) {
        jump_to(graph, feed, origin);
    }
    if (!fades || port->kind != PORT_SIGNAL) {
        return;
    }
    if (change.of_version && origin.instance && origin.instance->running) {
        fade_in(graph, &feed->tap, (Change){.fade_frames = LEVEL_ENTRY_FRAMES, .of_version = true});
    } else if (changes && !change.of_version && design->output_count == 0) {
        fade_in(graph, &feed->tap, change);
    }
}

// A variable gets the present level again when it is patched, and no event from before that.
static void rewire_reports(Instance *instance, const Binding *binding, bool patched)
{
    for (uint32_t port = 0; port < instance->node->design.output_count; ++port) {
        Sent *const sent = &instance->sent[port];
        if (!sent->is_wired && port >= instance->outlet_count) {
            instance->unit.reports[port - instance->outlet_count] = (Report){0};
        }
        sent->is_wired = binding && binding->outputs[port];
        sent->is_set &= !patched;
    }
}

void taps_rewire(AudioGraph *graph, Change change)
{
    if (graph->has_levels) {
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
        for (uint32_t port = 0; port < fed->feed_count; ++port) {
            const Origin origin = resolve(graph, binding, port);
            aim(graph, &fed->feeds[port], &node->design.inputs[port], origin, change);
            if (patched && origin.kind == ORIGIN_NUMBER) {
                fed->feeds[port].fires_at = graph->now;
            }
        }
        instance->needs_reset |= patched && instance->muted;
    }
    graph->stale = true;
}

static void visit_fading(AudioGraph *graph, void (*visit)(AudioGraph *, Feed *))
{
    graph->next_review = INT64_MAX;
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
            Instance *const instance = graph->nodes[i].instances[level];
            Instance *const fed = instance ? instance_fed(instance) : NULL;
            for (uint32_t port = 0; fed && port < fed->feed_count; ++port) {
                if (feed_is_fading(&fed->feeds[port])) {
                    visit(graph, &fed->feeds[port]);
                }
            }
        }
    }
    graph->stale = true;
}

static void review(AudioGraph *graph, Feed *feed)
{
    finish_fades(graph, feed, graph->now);
    for (const Tap *tap = &feed->tap; tap; tap = tap->next) {
        const int64_t due = tap->dormant ? tap->start : tap->end;
        if (due > graph->now && due < graph->next_review) {
            graph->next_review = due;
        }
    }
}

void taps_review(AudioGraph *graph)
{
    visit_fading(graph, review);
}

static void dip(AudioGraph *graph, Feed *feed)
{
    if (!feed->tap.dormant) {
        const int64_t halfway = graph->now + (feed->tap.end - graph->now) / 2;
        const int64_t turn = (halfway / AUDIO_QUANTUM_FRAMES + 1) * AUDIO_QUANTUM_FRAMES;
        for (Tap *tap = feed->tap.next; tap; tap = tap->next) {
            tap->from_gain = tap_gain(tap, (double)graph->now);
            tap->start = graph->now;
            tap->end = turn;
        }
        // A fade that was already sounding is not the one that closed the cycle.
        if (tap_gain(&feed->tap, (double)graph->now) == 0) {
            feed->tap.start = turn;
            feed->tap.end = turn + (turn - graph->now);
            feed->tap.dormant = true;
        }
    }
    review(graph, feed);
}

void taps_dip(AudioGraph *graph)
{
    visit_fading(graph, dip);
}

static void finish_at_once(AudioGraph *graph, Feed *feed)
{
    finish_fades(graph, feed, INT64_MAX);
}

void taps_finish_fades(AudioGraph *graph)
{
    visit_fading(graph, finish_at_once);
}
