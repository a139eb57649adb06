#include "audio/load/types.h"

#include "audio/graph/graph.h"
#include "audio/graph/instance.h"
#include "audio/graph/routing.h"
#include "audio/graph/state.h"
#include "audio/load/clocks.h"

#define FASTEST_RATE_HZ 1536000.0
#define SLOWEST_RATE_HZ 0.001

// Number 2n is the rate of node n's inputs, and 2n + 1 that of its outputs.
typedef struct RateVariable {
    uint32_t parent, size;
    Ratio per_parent;
    Ratio rate;         // of a root, in Hz, once it is known
    const Node *set_by; // NULL if it took the engine's rate for want of any other
} RateVariable;

typedef struct Inference {
    AudioGraph *graph;
    const ChannelLinks *links;
    bool *has_element;
    RateVariable *rates;
} Inference;

static void set_element(const Inference *self, Node *node, Element element)
{
    self->has_element[node_index(self->graph, node)] = true;
    node->design.in_element = node->design.out_element = element;
    if (node->design.kind->shape) {
        node->design.kind->shape(&node->design);
    }
}

static void set_default_element(const Inference *self, Node *node)
{
    const uint32_t accepts = node->design.kind->accepts;
    const ElementKind kind = accepts ? (ElementKind)__builtin_ctz(accepts) : ELEMENT_NUMBER;
    const bool is_framed = kind == ELEMENT_ARRAY || kind == ELEMENT_SPECTRUM;
    if (!self->has_element[node_index(self->graph, node)]) {
        set_element(self, node,
                    is_framed ? (Element){kind, 1024, 256, TAPER_HANN} : (Element){.kind = kind});
    }
}

static void spread_elements(const Inference *self, bool certain_only)
{
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < self->links->count; ++i) {
            const ChannelLink *const link = &self->links->items[i];
            const Node *const from = link->writer.binding->node;
            Node *const to = link->reader->node;
            const bool is_news = self->has_element[node_index(self->graph, from)] &&
                                 !self->has_element[node_index(self->graph, to)];
            const bool fits = to->design.inputs[link->port].kind == PORT_SIGNAL &&
                              to->design.kind->accepts >> from->design.out_element.kind & 1U;
            if ((link->is_certain || !certain_only) && is_news && fits) {
                set_element(self, to, from->design.out_element);
                changed = true;
            }
        }
    }
}

static void infer_elements(const Inference *self)
{
    AudioGraph *const graph = self->graph;
    const uint32_t count = graph->wiring->node_count;
    bool *const is_fed = ARENA_NEW(&graph->setup.arena, bool, count);
    for (size_t i = 0; i < self->links->count; ++i) {
        const ChannelLink *const link = &self->links->items[i];
        is_fed[node_index(graph, link->reader->node)] |=
            link->reader->node->design.inputs[link->port].kind == PORT_SIGNAL;
    }
    for (uint32_t i = 0; i < count; ++i) {
        if (!is_fed[i] || graph->nodes[i].design.kind->accepts == 0) {
            set_default_element(self, &graph->nodes[i]);
        }
    }
    spread_elements(self, true);
    spread_elements(self, false);
    for (uint32_t i = 0; i < count; ++i) {
        set_default_element(self, &graph->nodes[i]);
    }
}

static RateVariable *find_root(const Inference *self, uint32_t variable, Ratio *per_root)
{
    *per_root = (Ratio){1, 1};
    while (self->rates[variable].parent != variable) {
        *per_root = ratio_times(*per_root, self->rates[variable].per_parent);
        variable = self->rates[variable].parent;
    }
    return &self->rates[variable];
}

// Asks that rate `a` be `ratio` times rate `b`. If it cannot be, the check of the links says so.
static void unify(const Inference *self, uint32_t a, uint32_t b, Ratio ratio)
{
    Ratio a_per_root;
    Ratio b_per_root;
    RateVariable *child = find_root(self, a, &a_per_root);
    RateVariable *parent = find_root(self, b, &b_per_root);
    if (child == parent || (child->rate.top && parent->rate.top)) {
        return;
    }
    Ratio per_parent = ratio_over(ratio_times(ratio, b_per_root), a_per_root);
    if (child->size > parent->size) {
        RateVariable *const larger = child;
        child = parent;
        parent = larger;
        per_parent = ratio_over((Ratio){1, 1}, per_parent);
    }
    child->parent = parent->parent;
    child->per_parent = per_parent;
    parent->size += child->size;
    if (child->rate.top) {
        parent->rate = ratio_over(child->rate, per_parent);
        parent->set_by = child->set_by;
    }
}

static Ratio rate_of(const Inference *self, uint32_t variable)
{
    Ratio per_root;
    const RateVariable *const root = find_root(self, variable, &per_root);
    return ratio_times(root->rate, per_root);
}

// Returns false if the rate is already another.
static bool fix_rate(const Inference *self, uint32_t variable, Ratio rate, const Node *set_by)
{
    Ratio per_root;
    RateVariable *const root = find_root(self, variable, &per_root);
    if (rate.top && !root->rate.top) {
        root->rate = ratio_over(rate, per_root);
        root->set_by = set_by;
        return true;
    }
    return !rate.top || ratio_equal(rate_of(self, variable), rate);
}

static bool fix_own_rates(const Inference *self, uint32_t index)
{
    const Node *const node = &self->graph->nodes[index];
    const Design *const design = &node->design;
    const TypeAnnotation *const type = design->definition->annotation;
    if (design->out_per_in.top) {
        unify(self, 2 * index + 1, 2 * index, design->out_per_in);
    }
    fix_rate(self, 2 * index, design->in_rate, node);
    fix_rate(self, 2 * index + 1, design->out_rate, node);
    if (!type || type->rate_hz == 0 || design->in_element.kind == ELEMENT_IMAGE) {
        return true;
    }
    if (!(type->rate_hz >= SLOWEST_RATE_HZ && type->rate_hz <= FASTEST_RATE_HZ)) {
        return setup_refuse(&self->graph->setup, type->place, "a rate must be from %g to %.9g Hz",
                            SLOWEST_RATE_HZ, FASTEST_RATE_HZ);
    }
    // An annotated rate counts samples, so on a node that makes arrays it is that of the input. So
    // it is on a resampler that was given another for its output.
    const bool resamples = !design->out_per_in.top && design->out_rate.top &&
                           !ratio_equal(design->out_rate, ratio_near(type->rate_hz));
    const uint32_t variable =
        2 * index + (design->out_element.kind == ELEMENT_NUMBER && !resamples);
    return fix_rate(self, variable, ratio_near(type->rate_hz), node) ||
           setup_refuse(&self->graph->setup, type->place,
                        "this type has a rate of %.9g Hz, but %s runs at %.9g Hz; leave the rate "
                        "out, or change the engine's with --rate",
                        type->rate_hz, node_name(node), ratio_value(rate_of(self, variable)));
}

static bool assign_clock(const Inference *self, uint32_t variable, StreamClock **clock)
{
    AudioGraph *const graph = self->graph;
    const Ratio rate = rate_of(self, variable);
    const Ratio per_engine_frame = ratio_over(rate, ratio_near(graph->setup.options.rate_hz));
    if (!per_engine_frame.top || ratio_value(rate) > FASTEST_RATE_HZ ||
        ratio_value(rate) < SLOWEST_RATE_HZ) {
        const Node *const node = &graph->nodes[variable / 2];
        return setup_refuse(&graph->setup, node->design.definition->place,
                            "the rate of %s must be a simple fraction from %g to %.9g Hz",
                            node_name(node), SLOWEST_RATE_HZ, FASTEST_RATE_HZ);
    }
    *clock = load_clock(graph, per_engine_frame);
    return true;
}

static bool infer_rates(const Inference *self)
{
    AudioGraph *const graph = self->graph;
    const uint32_t count = graph->wiring->node_count;
    bool ok = true;
    for (uint32_t i = 0; i < 2 * count; ++i) {
        self->rates[i] = (RateVariable){.parent = i, .size = 1, .rate = {0, 1}};
    }
    for (uint32_t i = 0; i < count; ++i) {
        ok &= fix_own_rates(self, i);
    }
    bool *const is_fed = ARENA_NEW(&graph->setup.arena, bool, count);
    for (size_t i = 0; i < self->links->count; ++i) {
        const ChannelLink *const link = &self->links->items[i];
        const Node *const from = link->writer.binding->node;
        const Design *const to = &link->reader->node->design;
        const PortKind kind = to->inputs[link->port].kind;
        const uint32_t reader = node_index(graph, link->reader->node);
        if (port_is_stream(kind) &&
            element_equal(from->design.out_element,
                          kind == PORT_SIGNAL ? to->in_element : (Element){0})) {
            unify(self, 2 * reader, 2 * node_index(graph, from) + 1, (Ratio){1, 1});
            is_fed[reader] = true;
        }
    }
    // Where nothing else decides, sources run at the engine's rate.
    const Ratio engine_rate = ratio_near(graph->setup.options.rate_hz);
    for (uint32_t pass = 0; pass < 2; ++pass) {
        for (uint32_t i = 0; i < 2 * count; ++i) {
            const Design *const design = &graph->nodes[i / 2].design;
            const Element element = i % 2 ? design->out_element : design->in_element;
            if (pass == 1 || !is_fed[i / 2]) {
                const Ratio hop = {element.hop_frames ? element.hop_frames : 1, 1};
                fix_rate(self, i, ratio_over(engine_rate, hop), NULL);
            }
        }
    }
    for (uint32_t i = 0; ok && i < count; ++i) {
        ok = assign_clock(self, 2 * i, &graph->nodes[i].in_clock) &&
             assign_clock(self, 2 * i + 1, &graph->nodes[i].out_clock);
    }
    return ok;
}

static void note_rate(const Inference *self, const Node *node, bool of_output)
{
    Ratio per_root;
    const Node *const set_by =
        find_root(self, 2 * node_index(self->graph, node) + of_output, &per_root)->set_by;
    if (set_by) {
        diagnostics_note(self->graph->setup.diagnostics, set_by->design.definition->place,
                         "the rate of %s is set here", node_name(node));
    }
}

static bool fits_some_writer(const Inference *self, const ChannelLink *link)
{
    const uint32_t signal = link->reader->inputs[link->port]->index;
    for (size_t i = 0; i < self->links->writer_counts[signal]; ++i) {
        if (!routing_clash(self->graph, self->links->writers[signal][i], link->reader, link->port,
                           NULL, 0)) {
            return true;
        }
    }
    return false;
}

static bool check_links(const Inference *self)
{
    AudioGraph *const graph = self->graph;
    bool *const is_refused = ARENA_NEW(&graph->setup.arena, bool, graph->wiring->node_count);
    bool ok = true;
    for (size_t i = 0; i < self->links->count; ++i) {
        const ChannelLink *const link = &self->links->items[i];
        const Node *const from = link->writer.binding->node;
        const Node *const to = link->reader->node;
        char text[WARNING_BYTES];
        if (is_refused[node_index(graph, to)] ||
            !routing_clash(graph, link->writer, link->reader, link->port, text, sizeof text) ||
            (!link->is_certain && fits_some_writer(self, link))) {
            continue;
        }
        is_refused[node_index(graph, to)] = true;
        ok = setup_refuse(&graph->setup, link->reader->inputs[link->port]->place, "%s", text);
        diagnostics_note(graph->setup.diagnostics, link->writer.binding->equation->place,
                         "%s writes it here", node_name(from));
        if (element_equal(from->design.out_element, to->design.in_element)) {
            note_rate(self, from, true);
            note_rate(self, to, false);
        }
    }
    return ok;
}

// Checks the wires that are not channels against the elements of their ports.
static bool check_variables(AudioGraph *graph, const Binding *binding)
{
    const Design *const design = &binding->node->design;
    for (uint32_t port = 0; port < binding->input_count; ++port) {
        const Wire *const wire = binding->inputs[port];
        if (wire && wire->kind != WIRE_SIGNAL && design->inputs[port].kind == PORT_SIGNAL &&
            design->in_element.kind != ELEMENT_NUMBER) {
            return setup_refuse(&graph->setup, wire->place,
                                "%s takes elements of type %s here, not a number; wire a channel",
                                node_name(binding->node), element_name(design->in_element).text);
        }
    }
    const uint32_t width = element_width(design->out_element);
    for (uint32_t port = 0; port < design->signal_output_count; ++port) {
        const Wire *const wire = binding->outputs[port];
        if (wire && wire->kind == WIRE_CONTROL && (width == 0 || width > MAX_CONTROL_VALUES)) {
            return setup_refuse(&graph->setup, wire->place,
                                "%s writes elements of type %s, but a variable holds at most %d "
                                "numbers; use a `$$` channel",
                                node_name(binding->node), element_name(design->out_element).text,
                                MAX_CONTROL_VALUES);
        }
    }
    return true;
}

// Code that needs whole blocks, of no stated size, takes the size that its writer has.
static void infer_blocks(const Inference *self)
{
    for (size_t i = 0; i < self->links->count; ++i) {
        Design *const to = &self->links->items[i].reader->node->design;
        if (to->kind->traits & NODE_BLOCKWISE && to->block_frames == 0) {
            to->block_frames = self->links->items[i].writer.binding->node->design.block_frames;
        }
    }
    for (uint32_t i = 0; i < self->graph->wiring->node_count; ++i) {
        Design *const design = &self->graph->nodes[i].design;
        if (design->kind->traits & NODE_BLOCKWISE && design->block_frames == 0) {
            design->block_frames = AUDIO_QUANTUM_FRAMES;
        }
    }
}

bool load_types(AudioGraph *graph, const ChannelLinks *links)
{
    Arena *const arena = &graph->setup.arena;
    const uint32_t count = graph->wiring->node_count;
    const Inference self = {graph, links, ARENA_NEW(arena, bool, count),
                            ARENA_NEW(arena, RateVariable, 2 * (size_t)count)};
    infer_elements(&self);
    infer_blocks(&self);
    bool ok = infer_rates(&self) && check_links(&self);
    for (size_t i = 0; ok && i < graph->binding_count; ++i) {
        ok = check_variables(graph, graph->all_bindings[i]);
    }
    return ok;
}
