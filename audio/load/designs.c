#include "audio/load/designs.h"

#include "audio/graph/instance.h"
#include "audio/graph/state.h"
#include "audio/nodes/table.h"

#include <strings.h>

enum { MAX_BLOCK_FRAMES = 65536 };

// Any node takes these, by name.
enum { OVERSAMPLE, UNDERSAMPLE, DEGRADE, BLOCK, COMMON_OPTIONS };
static const NodeOption common_options[COMMON_OPTIONS] = {
    {"oversample", OPTION_WHOLE, 1, 1, 8},
    {"undersample", OPTION_WHOLE, 1, 1, 4},
    {"degrade", OPTION_WHOLE, 1, 0, 1},
    {"block", OPTION_WHOLE, 0, 1, MAX_BLOCK_FRAMES}};

static bool read_choice(Setup *setup, const NodeOption *option, const NodeArgument *argument,
                        Setting *setting)
{
    const char *list = "";
    for (uint32_t i = 0; option->choices[i]; ++i) {
        if (strcasecmp(option->choices[i], argument->text) == 0) {
            setting->number = i;
            return true;
        }
        list = arena_format(&setup->arena, "%s%s%s", list, i ? ", " : "", option->choices[i]);
    }
    return setup_refuse(setup, argument->place, "`%s` cannot be \"%s\"; the choices are %s",
                        option->name, argument->text, list);
}

static bool read_setting(Setup *setup, const NodeOption *option, const NodeArgument *argument,
                         Setting *setting)
{
    const Place place = argument->place;
    if (setting->given) {
        return setup_refuse(setup, place, "`%s` is given twice", option->name);
    }
    setting->given = argument;
    if (option->kind == OPTION_TEXT) {
        if (!argument->text) {
            return setup_refuse(setup, place, "`%s` must be a text in quotes", option->name);
        }
        return !option->choices || read_choice(setup, option, argument, setting);
    }
    if (argument->text && option->kind == OPTION_ANY) {
        return true;
    }
    const bool is_list = option->kind == OPTION_LIST || option->kind == OPTION_ANY;
    if (argument->text || argument->number_count == 0 || (argument->number_count > 1 && !is_list)) {
        return setup_refuse(setup, place, "`%s` must be %s", option->name,
                            is_list ? "a tab of numbers" : "a number");
    }
    for (uint32_t i = 0; i < argument->number_count; ++i) {
        const double number = argument->numbers[i];
        const bool is_whole = option->kind == OPTION_WHOLE;
        if (!(number >= option->least && number <= option->most) ||
            (is_whole && number != floor(number))) {
            return setup_refuse(setup, place, "`%s` must be a %snumber from %.9g to %.9g, not %.9g",
                                option->name, is_whole ? "whole " : "", option->least, option->most,
                                number);
        }
    }
    setting->number = argument->numbers[0];
    return true;
}

static uint32_t count_options(const NodeKind *kind)
{
    uint32_t count = 0;
    while (count < MAX_KIND_OPTIONS && kind->options[count].name) {
        ++count;
    }
    return count;
}

static uint32_t find_option(const NodeOption *options, uint32_t count, const char *name)
{
    uint32_t i = 0;
    while (i < count && strcasecmp(options[i].name, name) != 0) {
        ++i;
    }
    return i;
}

// Marks in `taken` the arguments that are options.
static bool read_options(Setup *setup, Design *design, Setting *common, bool *taken)
{
    const NodeKind *const kind = design->kind;
    const NodeDefinition *const definition = design->definition;
    const uint32_t count = count_options(kind);
    bool ok = true;
    for (uint32_t i = 0; i < count; ++i) {
        design->settings[i].number = kind->options[i].initial;
    }
    uint32_t position = definition->faust ? count : 0; // a @faust_def needs no file
    for (uint32_t i = 0; i < definition->argument_count; ++i) {
        const NodeArgument *const argument = &definition->arguments[i];
        const char *const name = argument->name;
        const uint32_t own = name ? find_option(kind->options, count, name) : position++;
        const uint32_t any = name ? find_option(common_options, COMMON_OPTIONS, name) : UINT32_MAX;
        taken[i] = true;
        if (own < count) {
            ok &= read_setting(setup, &kind->options[own], argument, &design->settings[own]);
        } else if (any < COMMON_OPTIONS) {
            ok &= read_setting(setup, &common_options[any], argument, &common[any]);
        } else {
            taken[i] = !name && kind->traits & NODE_OWN_ARGUMENTS;
        }
    }
    for (uint32_t i = 0; i < count; ++i) {
        if (kind->options[i].required && !design->settings[i].given) {
            ok = setup_refuse(setup, definition->place, "dsp::%s needs the argument `%s`",
                              kind->name, kind->options[i].name);
        }
    }
    return ok;
}

static bool refuse_argument(Setup *setup, const Design *design, const NodeArgument *argument)
{
    if (!argument->name) {
        return setup_refuse(setup, argument->place, "too many arguments for %s",
                            design->definition->kind);
    }
    Suggestion suggestion = {.wanted = argument->name};
    for (uint32_t i = 0; i < count_options(design->kind); ++i) {
        suggestion_offer(&suggestion, design->kind->options[i].name);
    }
    for (uint32_t i = 0; i < COMMON_OPTIONS; ++i) {
        suggestion_offer(&suggestion, common_options[i].name);
    }
    for (uint32_t i = 0; i < design->input_count; ++i) {
        suggestion_offer(&suggestion, design->inputs[i].name);
    }
    return setup_refuse(setup, argument->place, "%s has no option `%s`%s", design->definition->kind,
                        argument->name, setup_hint(setup, &suggestion));
}

// The remaining arguments are defaults for the inputs that are not signals.
static bool read_defaults(Setup *setup, Design *design, const bool *taken)
{
    uint32_t position = 0;
    for (uint32_t i = 0; i < design->definition->argument_count; ++i) {
        const NodeArgument *const argument = &design->definition->arguments[i];
        if (taken[i]) {
            continue;
        }
        uint32_t at = argument->name ? 0 : position;
        while (at < design->input_count &&
               (design->inputs[at].kind == PORT_SIGNAL ||
                (argument->name && strcasecmp(argument->name, design->inputs[at].name) != 0))) {
            ++at;
        }
        if (at == design->input_count) {
            return refuse_argument(setup, design, argument);
        }
        if (!argument->name) {
            position = at + 1;
        }
        const NodeOption option = {design->inputs[at].name, OPTION_NUMBER, 0, -1e37, 1e37};
        Setting setting = {0};
        if (!read_setting(setup, &option, argument, &setting)) {
            return false;
        }
        design->inputs[at].initial = setting.number;
        design->inputs[at].required = false;
    }
    return true;
}

static bool read_marks(Setup *setup, Design *design, bool of_inputs)
{
    const TypeAnnotation *const type = design->definition->annotation;
    const PortAnnotation *const marks = of_inputs ? type->inputs : type->outputs;
    const uint32_t count = of_inputs ? type->input_count : type->output_count;
    const uint32_t port_count = of_inputs ? design->input_count : design->output_count;
    const char *const side = of_inputs ? "input" : "output";
    const bool repeats = of_inputs && design->kind->traits & NODE_VARIADIC;
    for (uint32_t i = 0; i < count; ++i) {
        if (i >= port_count && !repeats) {
            if (marks[i].mark == PORT_MARK_INFER && count == 1) {
                break;
            }
            return setup_refuse(setup, marks[i].place,
                                "this type has %u %s%s, but %s has %u; correct it, or leave it out",
                                count, side, count == 1 ? "" : "s", design->definition->kind,
                                port_count);
        }
        const NodePort *const ports = of_inputs ? design->inputs : design->outputs;
        const NodePort *const port = &ports[repeats ? 0 : i];
        const bool is_signal = port->kind == PORT_SIGNAL;
        if (marks[i].mark == (is_signal ? PORT_MARK_CONTROL : PORT_MARK_SIGNAL) &&
            (is_signal || !of_inputs)) {
            const char *const cure = is_signal ? "signal; write `$$`" : "control; write `$`";
            return setup_refuse(setup, marks[i].place, "the %s `%s` of %s is a %s here", side,
                                port->name, design->definition->kind, cure);
        }
        if (marks[i].block_frames > MAX_BLOCK_FRAMES) {
            return setup_refuse(setup, marks[i].place, "a block may have at most %d samples",
                                MAX_BLOCK_FRAMES);
        }
        if (marks[i].block_frames > design->block_frames) {
            design->block_frames = marks[i].block_frames;
        }
    }
    return true;
}

static bool set_level(Setup *setup, Node *node, double divisor, Place place)
{
    if (divisor != 1 && divisor != 2 && divisor != 4) {
        return setup_refuse(setup, place, "a node can be undersampled by 2 or 4, not %g", divisor);
    }
    node->fixed_level = (uint32_t)divisor / 2;
    if (node->fixed_level > 0 && !node->degradable) {
        return setup_refuse(setup, place,
                            "%s cannot be undersampled: only effects can, unless they are "
                            "oversampled or have `degrade = false`",
                            node_name(node));
    }
    return true;
}

static bool apply_common(Setup *setup, Node *node, const Setting *common)
{
    Design *const design = &node->design;
    node->oversampling = common[OVERSAMPLE].given ? (uint32_t)common[OVERSAMPLE].number : 1;
    if (node->oversampling & (node->oversampling - 1)) {
        return setup_refuse(setup, common[OVERSAMPLE].given->place,
                            "a node can be oversampled by 2, 4 or 8, not %u", node->oversampling);
    }
    if (common[BLOCK].given) {
        design->block_frames = (uint32_t)common[BLOCK].number;
    }
    bool is_effect = false;
    for (uint32_t i = 0; i < design->input_count; ++i) {
        is_effect |= design->inputs[i].kind == PORT_SIGNAL && design->signal_output_count > 0;
    }
    node->degradable = design->kind->traits & NODE_DEGRADABLE && is_effect &&
                       node->oversampling == 1 &&
                       (!common[DEGRADE].given || common[DEGRADE].number != 0);
    return !common[UNDERSAMPLE].given ||
           set_level(setup, node, common[UNDERSAMPLE].number, common[UNDERSAMPLE].given->place);
}

static bool load_design(Setup *setup, Node *node)
{
    Design *const design = &node->design;
    const NodeDefinition *const definition = design->definition;
    const NodeKind *const kind = design->kind = table_find(setup, definition);
    if (!kind) {
        return false;
    }
    design->out_per_in = (Ratio){1, 1};
    for (uint32_t i = 0; i < MAX_KIND_INPUTS && kind->inputs[i].name; ++i) {
        design_add_input(design, setup, kind->inputs[i]);
    }
    for (uint32_t i = 0; i < MAX_KIND_OUTPUTS && kind->outputs[i].name; ++i) {
        design_add_output(design, setup, kind->outputs[i]);
    }
    Setting common[COMMON_OPTIONS] = {{0}};
    bool *const taken = ARENA_NEW(&setup->arena, bool, definition->argument_count);
    if (!read_options(setup, design, common, taken)) {
        return false;
    }
    if (kind->declare && !kind->declare(design, setup)) {
        return false;
    }
    if (!read_defaults(setup, design, taken)) {
        return false;
    }
    if (definition->annotation &&
        !(read_marks(setup, design, true) && read_marks(setup, design, false))) {
        return false;
    }
    return apply_common(setup, node, common) && setup_has_room(setup, definition->place);
}

// `dsp::undersample(2, "dsp::a", "dsp::b")` lowers the rate of nodes that are defined elsewhere.
static bool apply_undersampling(AudioGraph *graph, const Design *design)
{
    const NodeDefinition *const definition = design->definition;
    for (uint32_t i = 0; i < definition->argument_count; ++i) {
        const NodeArgument *const argument = &definition->arguments[i];
        if (argument == design->settings[0].given) {
            continue;
        }
        Suggestion suggestion = {.wanted = argument->text ? argument->text : ""};
        Node *node = graph->nodes;
        Node *const end = node + graph->wiring->node_count;
        while (node < end && strcmp(node_name(node), suggestion.wanted) != 0) {
            ++node;
        }
        if (node == end) {
            for (node = graph->nodes; node < end; ++node) {
                suggestion_offer(&suggestion, node_name(node));
            }
            return setup_refuse(&graph->setup, argument->place, "no node is called \"%s\"%s",
                                suggestion.wanted, setup_hint(&graph->setup, &suggestion));
        }
        if (!set_level(&graph->setup, node, design->settings[0].number, argument->place)) {
            return false;
        }
    }
    return true;
}

// A program that no node uses yet should show its errors too.
static bool check_unused_programs(AudioGraph *graph)
{
    const Wiring *const wiring = graph->wiring;
    bool ok = true;
    for (uint32_t i = 0; i < wiring->faust_count; ++i) {
        const FaustDefinition *const faust = &wiring->fausts[i];
        bool is_used = false;
        for (uint32_t node = 0; node < wiring->node_count; ++node) {
            is_used |= wiring->nodes[node].faust == faust;
        }
        const NodeDefinition definition = {
            .name = faust->name, .kind = faust->name, .faust = faust, .place = faust->place};
        ok &= is_used || load_design(&graph->setup, &(Node){.design.definition = &definition});
    }
    return ok;
}

bool load_designs(AudioGraph *graph)
{
    bool ok = check_unused_programs(graph);
    for (uint32_t i = 0; i < graph->wiring->node_count && !graph->setup.is_full; ++i) {
        graph->nodes[i].design.definition = &graph->wiring->nodes[i];
        ok &= load_design(&graph->setup, &graph->nodes[i]);
    }
    for (uint32_t i = 0; ok && i < graph->wiring->node_count; ++i) {
        if (strcmp(graph->nodes[i].design.kind->name, "undersample") == 0) {
            ok = apply_undersampling(graph, &graph->nodes[i].design);
        }
    }
    return ok;
}
