#include "lang/parse/wiring.h"

#include "base/text.h"
#include "lang/parse/action.h"
#include "lang/parse/attributes.h"
#include "lang/parse/definition.h"
#include "lang/parse/event.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/literal.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/resolve.h"
#include "lang/parse/scope.h"

#include <stdio.h>
#include <string.h>

enum { MAX_SHOWN_ARGUMENTS = 64 };

enum { MAX_BLOCK_FRAMES = 1 << 24 };

static bool at_prefix(Scanner *scanner, const char *prefix)
{
    return word_has_prefix(scan_word(scanner), prefix);
}

static const char *accept_port_name(Parser *parser)
{
    const Word name = accept_argument_name(parser);
    return name.length ? scan_name(&parser->scanner, name)->spelling : NULL;
}

static double fixed_number(Parser *parser, const Expr *expr)
{
    if (!expr_is_number(expr)) {
        FAIL(
            parser, expr->place,
            "expected a number that is known before the score runs, a variable or a channel alone");
    }
    return value_number(expr->constant);
}

static double in_seconds(Parser *parser, double number)
{
    DurationUnit unit = UNIT_BEATS;
    return accept_unit(parser, &unit) && unit == UNIT_MILLISECONDS ? number / 1000 : number;
}

// [name '='] (constant [unit] | string | word | '[' constant* ']')
static NodeArgument parse_node_argument(Parser *parser)
{
    scan_peek_past_lines(&parser->scanner);
    NodeArgument argument = {.place = scan_place(&parser->scanner)};
    argument.name = accept_port_name(parser);
    Expr *const value = parse_expression(parser, SPACING_BRACKETS);
    if (value->kind == EXPR_CONSTANT && value_is_text(value->constant)) {
        argument.text = value->constant.text->bytes;
        return argument;
    }
    const bool is_tab = value->kind == EXPR_TAB;
    argument.number_count = is_tab ? value->count : 1;
    double *const numbers = ARENA_NEW(parser->arena, double, argument.number_count);
    for (uint32_t i = 0; i < argument.number_count; ++i) {
        const Expr *const item = is_tab ? value->operands[i] : value;
        if (!expr_is_number(item)) {
            FAIL(parser, item->place,
                 "the arguments of a node are fixed at load: write a number, a string or a tab of "
                 "numbers, and pass variables in the patch");
        }
        numbers[i] = is_tab ? value_number(item->constant)
                            : in_seconds(parser, value_number(item->constant));
    }
    argument.numbers = numbers;
    return argument;
}

static void parse_node_arguments(Parser *parser, NodeDefinition *node, char closer)
{
    Scanner *const scanner = &parser->scanner;
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    NodeArgument *arguments = NULL;
    while (scan_peek_past_lines(scanner) != closer) {
        const NodeArgument argument = parse_node_argument(parser);
        ARENA_APPEND(parser->arena, arguments, node->argument_count, argument);
        if (!scan_accept_past_lines(scanner, ",")) {
            break;
        }
    }
    node->arguments = arguments;
    scan_peek(scanner);
    node->arguments_end = scan_place(scanner);
    expect_closer(parser, closer, opener);
}

// (('$' | '$$' ['(' frames ')'] | '*') [','])*
static const PortAnnotation *parse_ports(Parser *parser, uint32_t *count)
{
    Scanner *const scanner = &parser->scanner;
    PortAnnotation *ports = NULL;
    while (scan_peek_past_lines(scanner) == '$' || scan_peek(scanner) == '*') {
        PortAnnotation port = {.place = scan_place(scanner)};
        if (scan_accept(scanner, "$$")) {
            port.mark = PORT_MARK_SIGNAL;
        } else if (scan_accept(scanner, "$")) {
            port.mark = PORT_MARK_CONTROL;
        } else {
            scan_advance(scanner, 1);
            port.mark = PORT_MARK_INFER;
        }
        if (port.mark == PORT_MARK_SIGNAL && scan_peek(scanner) == '(') {
            const double frames = fixed_number(parser, parse_parenthesized(parser));
            if (!(frames >= 1 && frames <= MAX_BLOCK_FRAMES) || frames != (uint32_t)frames) {
                FAIL(parser, port.place, "a buffer holds a whole number of frames, from 1 to %d",
                     MAX_BLOCK_FRAMES);
            }
            port.block_frames = (uint32_t)frames;
        }
        ARENA_APPEND(parser->arena, ports, *count, port);
        scan_accept(scanner, ",");
    }
    return ports;
}

// ports ['-[' (rate | '*') ']'] ('->' | '→') ports
static const TypeAnnotation *parse_annotation(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    TypeAnnotation *const type = NEW(parser, TypeAnnotation);
    scan_peek_past_lines(scanner);
    type->place = scan_place(scanner);
    scan_accept(scanner, "()");
    type->inputs = parse_ports(parser, &type->input_count);
    const Place opener = scan_place(scanner);
    if (scan_accept(scanner, "-[") || scan_accept(scanner, "[")) {
        if (!scan_accept(scanner, "*") && scan_peek(scanner) != ']') {
            type->rate_hz = parse_constant(parser, "a rate in hertz");
            if (type->rate_hz <= 0) {
                FAIL(parser, opener, "a rate must be above 0");
            }
        }
        expect_closer(parser, ']', opener);
    }
    if (!scan_accept(scanner, "->") && !scan_accept(scanner, "→") && !scan_accept(scanner, "-→")) {
        scan_expected(scanner, "an arrow, as in $ -[48000]-> $$");
    }
    scan_accept(scanner, "()");
    type->outputs = parse_ports(parser, &type->output_count);
    return type;
}

static const char *node_prefix(Scanner *scanner)
{
    return at_prefix(scanner, "faust::") ? "faust::" : "dsp::";
}

static uint32_t add_node(Parser *parser, NodeDefinition node)
{
    ARENA_APPEND(parser->arena, parser->nodes, parser->score->wiring.node_count, node);
    return parser->score->wiring.node_count;
}

// name [':' type] ':=' kind ['(' argument* ')']
void parse_node_definition(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek(scanner);
    NodeDefinition node = {.place = scan_place(scanner)};
    Name *const name = parse_qualified_name(parser, "dsp::", "the name of the node");
    if (name->node) {
        diagnostics_error(parser->diagnostics, node.place, "dsp::%s is defined twice",
                          name->spelling);
        diagnostics_note(parser->diagnostics, parser->nodes[name->node - 1].place,
                         "the first definition is here");
    }
    node.name = arena_format(parser->arena, "dsp::%s", name->spelling);
    name->node = add_node(parser, node);
    if (!scan_accept_past_lines(scanner, ":=")) {
        node.annotation = scan_accept_past_lines(scanner, ":") ? parse_annotation(parser) : NULL;
        if (!scan_accept_past_lines(scanner, ":=")) {
            scan_expected(scanner, "':=' and a kind of node, such as dsp::osc()");
        }
    }
    scan_peek_past_lines(scanner);
    node.kind = parse_qualified_name(parser, node_prefix(scanner), "a kind of node")->spelling;
    node.arguments_end = scan_place(scanner);
    if (scan_peek(scanner) == '(') {
        parse_node_arguments(parser, &node, ')');
    }
    parser->nodes[name->node - 1] = node;
}

// name ['(' variable* ')'] '{' code '}'
void parse_faust_definition(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek(scanner);
    FaustDefinition faust = {.place = scan_place(scanner)};
    Name *const name = parse_qualified_name(parser, "faust::", "the name of the Faust effect");
    faust.name = name->spelling;
    FaustParameter *parameters = NULL;
    if (scan_peek(scanner) == '(') {
        const Place opener = scan_place(scanner);
        scan_advance(scanner, 1);
        while (scan_peek_past_lines(scanner) == '$') {
            const Place place = scan_place(scanner);
            const char *const written = parse_variable_name(parser)->spelling;
            const bool is_signal = written[1] == '$';
            ARENA_APPEND(parser->arena, parameters, faust.parameter_count,
                         (FaustParameter){written + 1 + is_signal, is_signal, place});
            scan_accept(scanner, ",");
        }
        expect_closer(parser, ')', opener);
    }
    faust.parameters = parameters;
    expect_body(parser, "the Faust code");
    faust.code_place = scan_place(scanner);
    ++faust.code_place.column;
    const Word code = scan_braced_text(scanner, true);
    faust.code = arena_copy_text(parser->arena, code.bytes, code.length);
    if (name->faust) {
        diagnostics_error(parser->diagnostics, faust.place, "faust::%s is defined twice",
                          faust.name);
    }
    ARENA_APPEND(parser->arena, parser->fausts, parser->score->wiring.faust_count, faust);
    name->faust = parser->score->wiring.faust_count;
}

typedef struct NodeSpelling {
    char *bytes;
    size_t length;
} NodeSpelling;

static void spell(Parser *parser, NodeSpelling *spelling, const char *text)
{
    for (; *text; ++text) {
        ARENA_APPEND(parser->arena, spelling->bytes, spelling->length, *text);
    }
}

// As a key it tells all arguments apart, but for noise in a number's last digits. As a name it is
// plainer, and leaves out the end of a long list.
static Name *spell_use(Parser *parser, const NodeDefinition *node, bool as_key)
{
    const uint32_t max_count = as_key ? UINT32_MAX : MAX_SHOWN_ARGUMENTS;
    NodeSpelling spelling = {0};
    spell(parser, &spelling, node->name);
    spell(parser, &spelling, as_key ? "{" : "[");
    for (uint32_t i = 0; i < node->argument_count && i < max_count; ++i) {
        const NodeArgument *const argument = &node->arguments[i];
        char piece[TEXT_NUMBER_BYTES];
        spell(parser, &spelling, i ? ", " : "");
        if (argument->name) {
            spell(parser, &spelling, argument->name);
            spell(parser, &spelling, " = ");
        }
        if (argument->text) {
            snprintf(piece, sizeof piece, "%zu:", strlen(argument->text));
            spell(parser, &spelling, as_key ? piece : "");
            spell(parser, &spelling, argument->text);
        }
        for (uint32_t j = 0; j < argument->number_count && j < max_count; ++j) {
            snprintf(piece, sizeof piece, "%s%.12g", j ? " " : "", argument->numbers[j]);
            spell(parser, &spelling, piece);
        }
    }
    spell(parser, &spelling, "]");
    return scan_name(&parser->scanner, (Word){spelling.bytes, spelling.length});
}

// Uses with the same arguments are one node. Different nodes that look alike are numbered.
static uint32_t node_with_arguments(Parser *parser, NodeDefinition node)
{
    Name *const key = spell_use(parser, &node, true);
    if (!key->node) {
        Name *const shown = spell_use(parser, &node, false);
        node.name = shown->spelling;
        if (++shown->look_alikes > 1) {
            node.name = arena_format(parser->arena, "%s #%u", node.name, shown->look_alikes);
        }
        key->node = add_node(parser, node);
    }
    return key->node - 1;
}

static void refuse_undefined_faust(Parser *parser, const Name *name, Place place)
{
    Suggestion suggestion = {.wanted = name->spelling};
    for (uint32_t i = 0; i < parser->score->wiring.faust_count; ++i) {
        suggestion_offer(&suggestion, parser->fausts[i].name);
    }
    FAIL(parser, place, "faust::%s is not defined before this line%s", name->spelling,
         did_you_mean(parser, &suggestion, "faust::"));
}

// name ['[' argument* ']']
static uint32_t parse_node_use(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const char *const prefix = node_prefix(scanner);
    NodeDefinition node = {.implicit = true, .place = scan_place(scanner)};
    const Name *const name = parse_qualified_name(parser, prefix, "a node, such as dsp::gain");
    const bool has_arguments = scan_peek(scanner) == '[';
    if (prefix[0] == 'f' && !name->faust) {
        refuse_undefined_faust(parser, name, node.place);
    }
    if (prefix[0] == 'd' && name->node && !has_arguments) {
        return name->node - 1;
    }
    node.kind = name->spelling;
    node.arguments_end = scan_place(scanner);
    node.name = arena_format(parser->arena, "%s%s", prefix, node.kind);
    if (has_arguments) {
        parse_node_arguments(parser, &node, ']');
        return node_with_arguments(parser, node);
    }
    Name *const key = scan_name(scanner, (Word){node.name, strlen(node.name)});
    if (!key->node) {
        key->node = add_node(parser, node);
    }
    return key->node - 1;
}

// '_' | variable | constant [unit]
static Wire parse_wire(Parser *parser, Action *patch)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek_past_lines(scanner);
    Wire wire = {.kind = WIRE_UNUSED, .place = scan_place(scanner)};
    if (word_is(scan_identifier(scanner, 0), "_")) {
        scan_advance(scanner, 1);
        return wire;
    }
    Expr *const value = parse_expression(parser, SPACING_LINE);
    if (value->kind != EXPR_VARIABLE) {
        wire.kind = WIRE_NUMBER;
        wire.number = in_seconds(parser, fixed_number(parser, value));
        return wire;
    }
    // The index is that of the reference until every variable is known for what it is.
    wire.kind = value->variable->signal ? WIRE_SIGNAL : WIRE_CONTROL;
    wire.index = patch->items.count;
    expr_append(parser, &patch->items, value);
    return wire;
}

// [[wire (',' wire)*] ':='] node '(' [[name '='] wire (',' ...)*] ')'
static Equation parse_equation(Parser *parser, Action *patch)
{
    Scanner *const scanner = &parser->scanner;
    Equation equation = {.place = scan_place(scanner)};
    Wire *outputs = NULL;
    Wire *inputs = NULL;
    if (scan_peek(scanner) == '$' || word_is(scan_identifier(scanner, 0), "_")) {
        do {
            const Wire wire = parse_wire(parser, patch);
            if (wire.kind == WIRE_NUMBER) {
                FAIL(parser, wire.place, "an output goes to a channel, a variable or _");
            }
            if (wire.kind == WIRE_CONTROL) {
                mark_assigned(parser, patch->items.items[wire.index]);
            }
            ARENA_APPEND(parser->arena, outputs, equation.output_count, wire);
        } while (scan_accept_past_lines(scanner, ","));
    }
    if (!scan_accept_past_lines(scanner, ":=") && equation.output_count) {
        scan_expected(scanner, "':=' and a node");
    }
    scan_peek_past_lines(scanner);
    equation.node = parse_node_use(parser);
    if (scan_peek(scanner) == '(') {
        const Place opener = scan_place(scanner);
        scan_advance(scanner, 1);
        while (scan_peek_past_lines(scanner) != ')') {
            const char *const port_name = accept_port_name(parser);
            Wire wire = parse_wire(parser, patch);
            wire.port_name = port_name;
            ARENA_APPEND(parser->arena, inputs, equation.input_count, wire);
            if (!scan_accept_past_lines(scanner, ",")) {
                break;
            }
        }
        expect_closer(parser, ')', opener);
    }
    equation.inputs = inputs;
    equation.outputs = outputs;
    return equation;
}

// 'patch' [label] attribute* '{' equation* '}'
Action *parse_patch(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    Score *const score = parser->score;
    parse_heading(parser, action, false);
    parse_attributes(parser, action, true);
    expect_body(parser, "the patch");
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    Patch patch = {.place = action->place,
                   .in_sequence =
                       parser->context.top_level && (!parser->has_delay || !score->event_count)};
    Equation *equations = NULL;
    while (!strchr("}", scan_peek_past_lines(scanner)) && !is_event_keyword(scan_word(scanner))) {
        const Equation equation = parse_equation(parser, action);
        ARENA_APPEND(parser->arena, equations, patch.equation_count, equation);
    }
    expect_closer(parser, '}', opener);
    patch.equations = equations;
    action->patch = score->wiring.patch_count;
    score->patches = arena_grow(parser->arena, score->patches, action->patch, sizeof(Action *));
    score->patches[action->patch] = action;
    ARENA_APPEND(parser->arena, parser->patches, score->wiring.patch_count, patch);
    if (parser->has_delay && !score->event_count && patch.in_sequence) {
        if (!parser->first_delayed_patch) {
            parser->first_delayed_patch = action->patch + 1;
        }
    }
    return action;
}

static void resolve_wires(Parser *parser, const Action *patch, const Wire *wires, uint32_t count)
{
    Score *const score = parser->score;
    for (Wire *wire = (Wire *)wires; count && wire < wires + count; ++wire) {
        if (wire->kind != WIRE_SIGNAL && wire->kind != WIRE_CONTROL) {
            continue;
        }
        Declaration *const variable = patch->items.items[wire->index]->variable;
        if (wire->kind == WIRE_CONTROL && !variable->control) {
            ARENA_APPEND(parser->arena, score->controls, score->wiring.control_count, variable);
            variable->control = score->wiring.control_count;
        }
        wire->index = (wire->kind == WIRE_SIGNAL ? variable->signal : variable->control) - 1;
    }
}

static const WiredName *wired_names(Parser *parser, Declaration *const *variables, uint32_t count)
{
    WiredName *const names = ARENA_NEW(parser->arena, WiredName, count);
    for (uint32_t i = 0; i < count; ++i) {
        const bool by_system = !variables[i]->scope && variables[i]->index < SYSTEM_COUNT;
        names[i] = (WiredName){variables[i]->name->spelling, variables[i]->assigned || by_system,
                               variables[i]->place};
    }
    return names;
}

void finish_wiring(Parser *parser)
{
    Score *const score = parser->score;
    Wiring *const wiring = &score->wiring;
    bool has_jumps = false;
    for (uint32_t i = 0; i < score->event_count; ++i) {
        has_jumps |= score->events[i].jump_count > 0;
    }
    for (uint32_t i = 0; i < wiring->patch_count; ++i) {
        Patch *const patch = &parser->patches[i];
        const Action *const action = score->patches[i];
        const bool overtaken = score->event_count && parser->first_delayed_patch &&
                               i + 1 >= parser->first_delayed_patch &&
                               action->order < score->cues[0]->order;
        if (action->label) {
            patch->label = action->label->spelling;
            ((Name *)action->label)->labels_patch = true;
        }
        const bool is_guarded = action->attributes && action->attributes->guard;
        const bool may_be_skipped = has_jumps || is_guarded || action->strategy == STRATEGY_LOCAL;
        const bool may_be_aborted = action->label && action->label->is_aborted;
        patch->in_sequence &= !overtaken && !may_be_skipped && !may_be_aborted;
        for (uint32_t j = 0; j < patch->equation_count; ++j) {
            const Equation *const equation = &patch->equations[j];
            resolve_wires(parser, action, equation->outputs, equation->output_count);
            resolve_wires(parser, action, equation->inputs, equation->input_count);
        }
    }
    for (uint32_t i = 0; i < wiring->node_count; ++i) {
        const char *const kind = parser->nodes[i].kind;
        const Name *const name = kind ? name_find(&score->names, kind, strlen(kind)) : NULL;
        parser->nodes[i].faust = name && name->faust ? &parser->fausts[name->faust - 1] : NULL;
    }
    wiring->nodes = parser->nodes;
    wiring->fausts = parser->fausts;
    wiring->patches = parser->patches;
    wiring->signals = wired_names(parser, score->signals, wiring->signal_count);
    wiring->controls = wired_names(parser, score->controls, wiring->control_count);
}
