#include "audio/load/bindings.h"

#include "audio/graph/instance.h"
#include "audio/graph/state.h"

#include <strings.h>

typedef struct Binder {
    AudioGraph *graph;
    Setup *setup;
    // The latest equation of each node and of each channel, to find two in one patch.
    const Binding **of_node, **of_channel;
    bool *is_read; // for each channel
} Binder;

static const char *list_ports(Setup *setup, const NodePort *ports, uint32_t count)
{
    enum { MAX_LISTED = 12 };
    const char *list = count ? "" : "none";
    for (uint32_t i = 0; i < count && i <= MAX_LISTED; ++i) {
        const char *const name = i == MAX_LISTED ? "..." : ports[i].name;
        list = arena_format(&setup->arena, "%s%s%s", list, i ? ", " : "", name);
    }
    return list;
}

static bool refuse_arity(Setup *setup, const Binding *binding, Place place, bool of_inputs,
                         const char *cure)
{
    const Design *const design = &binding->node->design;
    const uint32_t count = of_inputs ? design->input_count : design->output_count;
    const char *const side = of_inputs ? "input" : "output";
    const NodePort *const ports = of_inputs ? design->inputs : design->outputs;
    const uint32_t given =
        of_inputs ? binding->equation->input_count : binding->equation->output_count;
    setup_refuse(setup, place, "%s has %u %s%s (%s), but this equation gives it %u; %s",
                 node_name(binding->node), count, side, count == 1 ? "" : "s",
                 list_ports(setup, ports, count), given, cure);
    if (!design->definition->implicit) {
        diagnostics_note(setup->diagnostics, design->definition->place, "it is defined here");
    }
    return false;
}

static bool find_port(Setup *setup, const Binding *binding, const Wire *wire, bool of_inputs,
                      uint32_t *found)
{
    const Design *const design = &binding->node->design;
    const NodePort *const ports = of_inputs ? design->inputs : design->outputs;
    const uint32_t count = of_inputs ? binding->input_count : design->output_count;
    Suggestion suggestion = {.wanted = wire->port_name};
    for (*found = 0; *found < count; ++*found) {
        if (strcasecmp(ports[*found].name, wire->port_name) == 0) {
            return true;
        }
        suggestion_offer(&suggestion, ports[*found].name);
    }
    return setup_refuse(setup, wire->place, "%s has no %s `%s` (it has %s)%s",
                        node_name(binding->node), of_inputs ? "input" : "output", wire->port_name,
                        list_ports(setup, ports, count), setup_hint(setup, &suggestion));
}

static bool sort_wires(Setup *setup, const Binding *binding, bool of_inputs)
{
    const Design *const design = &binding->node->design;
    const Equation *const equation = binding->equation;
    const Wire **const slots = of_inputs ? binding->inputs : binding->outputs;
    const uint32_t slot_count = of_inputs ? binding->input_count : design->output_count;
    uint32_t position = 0;
    for (uint32_t i = 0; i < (of_inputs ? equation->input_count : equation->output_count); ++i) {
        const Wire *const wire = &(of_inputs ? equation->inputs : equation->outputs)[i];
        // `$done := dsp::bell($go)` means the control output, and not a sample of the sound.
        if (!of_inputs && wire->kind == WIRE_CONTROL && position < design->signal_output_count &&
            design->output_count > design->signal_output_count) {
            position = design->signal_output_count;
        }
        uint32_t port = wire->port_name ? 0 : position++;
        if (wire->port_name && !find_port(setup, binding, wire, of_inputs, &port)) {
            return false;
        }
        if (port >= slot_count) {
            return refuse_arity(setup, binding, wire->place, of_inputs,
                                of_inputs ? "remove this one, or sum signals with dsp::mix"
                                          : "remove this one");
        }
        if (slots[port]) {
            return setup_refuse(setup, wire->place, "`%s` of %s is wired twice",
                                (of_inputs ? design->inputs : design->outputs)[port].name,
                                node_name(binding->node));
        }
        slots[port] = wire;
    }
    return true;
}

static bool check_inputs(const Binder *self, const Binding *binding)
{
    Setup *const setup = self->setup;
    const NodePort *const ports = binding->node->design.inputs;
    for (uint32_t port = 0; port < binding->input_count; ++port) {
        const Wire *const wire = binding->inputs[port];
        if (!wire && (ports[port].required || ports[port].kind == PORT_SIGNAL)) {
            return refuse_arity(setup, binding, binding->equation->place, true,
                                arena_format(&setup->arena, "wire `%s`, or write _ in its place",
                                             ports[port].name));
        }
        if (wire && wire->kind == WIRE_NUMBER && !(fabs(wire->number) <= 1e37)) {
            return setup_refuse(setup, wire->place, "this number is too large for a signal");
        }
        if (wire && wire->kind == WIRE_UNUSED) {
            binding->inputs[port] = NULL;
        } else if (wire && wire->kind == WIRE_SIGNAL) {
            self->is_read[wire->index] = true;
        }
    }
    return true;
}

static bool check_outputs(const Binder *self, const Binding *binding)
{
    const Design *const design = &binding->node->design;
    for (uint32_t port = 0; port < design->output_count; ++port) {
        const Wire *const wire = binding->outputs[port];
        if (wire && wire->kind == WIRE_UNUSED) {
            binding->outputs[port] = NULL;
        }
        if (!wire || wire->kind != WIRE_SIGNAL) {
            continue;
        }
        const char *const channel = self->graph->wiring->signals[wire->index].name;
        if (port >= design->signal_output_count) {
            return setup_refuse(self->setup, wire->place,
                                "the output `%s` of %s is a control, but %s is a signal; use a `$` "
                                "variable, and dsp::smooth to make a signal of it",
                                design->outputs[port].name, node_name(binding->node), channel);
        }
        const Binding *const earlier = self->of_channel[wire->index];
        if (earlier && earlier->patch == binding->patch) {
            setup_refuse(self->setup, wire->place,
                         "%s has two writers in this patch, %s and %s; give each its own channel, "
                         "and sum them with dsp::mix",
                         channel, node_name(earlier->node), node_name(binding->node));
            diagnostics_note(self->setup->diagnostics, earlier->equation->place,
                             "the first is here");
            return false;
        }
        self->of_channel[wire->index] = binding;
    }
    return true;
}

static bool bind(const Binder *self, Binding *binding)
{
    Setup *const setup = self->setup;
    Design *const design = &binding->node->design;
    const Binding **const earlier = &self->of_node[binding->equation->node];
    if (*earlier && (*earlier)->patch == binding->patch) {
        setup_refuse(setup, binding->equation->place,
                     "%s has two equations in this patch; define a second node with @dsp_def",
                     node_name(binding->node));
        diagnostics_note(setup->diagnostics, (*earlier)->equation->place, "the first is here");
        return false;
    }
    *earlier = binding;
    binding->input_count = design->input_count;
    if (design->kind->traits & NODE_VARIADIC) {
        binding->input_count = binding->equation->input_count;
        while (design->input_count < binding->input_count) {
            design_add_input(design, setup, design->kind->inputs[0]);
        }
    }
    binding->inputs = ARENA_NEW(&setup->arena, const Wire *, binding->input_count);
    binding->outputs = ARENA_NEW(&setup->arena, const Wire *, design->output_count);
    return sort_wires(setup, binding, true) && sort_wires(setup, binding, false) &&
           check_inputs(self, binding) && check_outputs(self, binding);
}

static void warn_of_unwritten(const Binder *self)
{
    const Wiring *const wiring = self->graph->wiring;
    Diagnostics *const diagnostics = self->setup->diagnostics;
    for (uint32_t i = 0; i < wiring->signal_count; ++i) {
        if (self->of_channel[i] || wiring->signals[i].assigned || !self->is_read[i]) {
            continue;
        }
        Suggestion suggestion = {.wanted = wiring->signals[i].name};
        for (uint32_t other = 0;
             other < wiring->signal_count && diagnostics->warning_count < DIAGNOSTICS_MAX_SHOWN;
             ++other) {
            if (self->of_channel[other] || wiring->signals[other].assigned) {
                suggestion_offer(&suggestion, wiring->signals[other].name);
            }
        }
        diagnostics_warning(diagnostics, wiring->signals[i].place,
                            "nothing writes %s, so it is silent%s", suggestion.wanted,
                            setup_hint(self->setup, &suggestion));
    }
}

bool load_bindings(AudioGraph *graph)
{
    const Wiring *const wiring = graph->wiring;
    Arena *const arena = &graph->setup.arena;
    const Binder self = {graph, &graph->setup,
                         ARENA_NEW(arena, const Binding *, wiring->node_count),
                         ARENA_NEW(arena, const Binding *, wiring->signal_count),
                         ARENA_NEW(arena, bool, wiring->signal_count)};
    bool ok = true;
    graph->bindings = ARENA_NEW(arena, Binding *, wiring->patch_count);
    for (uint32_t patch = 0; patch < wiring->patch_count; ++patch) {
        graph->bindings[patch] = ARENA_NEW(arena, Binding, wiring->patches[patch].equation_count);
        for (uint32_t i = 0; i < wiring->patches[patch].equation_count; ++i) {
            const Equation *const equation = &wiring->patches[patch].equations[i];
            graph->bindings[patch][i] = (Binding){
                .equation = equation, .node = &graph->nodes[equation->node], .patch = patch};
            ok &= bind(&self, &graph->bindings[patch][i]);
            ARENA_APPEND(arena, graph->all_bindings, graph->binding_count,
                         &graph->bindings[patch][i]);
        }
    }
    if (ok) {
        warn_of_unwritten(&self);
    }
    return ok;
}
