#include "lang/parse/curve.h"

#include "lang/parse/action.h"
#include "lang/parse/attributes.h"
#include "lang/parse/event.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/literal.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"

#include <string.h>

static void add_point(Parser *parser, CurvePart *part, Breakpoint point, Place place)
{
    if (part->variables.count > 1 && point.values.count != part->variables.count) {
        FAIL(parser, place, "this breakpoint has %u values for %u variables", point.values.count,
             part->variables.count);
    }
    if (!point.values.count) {
        FAIL(parser, place, "this breakpoint has no value");
    }
    ARENA_APPEND(parser->arena, part->points, part->point_count, point);
}

// [delay] ('{' item* '}' | '[' item* ']') ['@type' item]
static Breakpoint parse_breakpoint(Parser *parser, char opening, bool needs_delay)
{
    Scanner *const scanner = &parser->scanner;
    const char closer = opening == '{' ? '}' : ']';
    Breakpoint point = {0};
    if (scan_peek_past_lines(scanner) != opening) {
        point.delay = parse_duration(parser);
    } else if (needs_delay) {
        scan_expected(scanner, "the delay since the previous breakpoint");
    }
    if (scan_peek_past_lines(scanner) != opening) {
        scan_expected(scanner, opening == '{' ? "values in braces" : "values in square brackets");
    }
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    while (scan_peek_past_lines(scanner) != closer && !is_event_keyword(scan_word(scanner))) {
        expr_append(parser, &point.values, parse_expression(parser, SPACING_ITEMS));
        scan_accept_past_lines(scanner, ",");
    }
    expect_closer(parser, closer, opener);
    scan_accept_past_lines(scanner, ",");
    const bool has_sign = scan_peek_past_lines(scanner) == '@';
    if (word_is(scan_identifier(scanner, has_sign), "type")) {
        scan_advance(scanner, has_sign + strlen("type"));
        scan_accept_binding(scanner);
        point.type = checked_easing(parser, parse_operand(parser));
    }
    return point;
}

static void parse_breakpoints(Parser *parser, CurvePart *part, char opening)
{
    Scanner *const scanner = &parser->scanner;
    expect_body(parser, "the breakpoints");
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    do {
        scan_peek_past_lines(scanner);
        const Place place = scan_place(scanner);
        add_point(parser, part, parse_breakpoint(parser, opening, part->point_count > 0), place);
    } while (!strchr("}", scan_peek_past_lines(scanner)) && !is_event_keyword(scan_word(scanner)));
    expect_closer(parser, '}', opener);
}

// variable (',' variable)* ('{' breakpoint* '}' | ':' expression)
static CurvePart parse_part(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    CurvePart part = {0};
    do {
        scan_peek_past_lines(scanner);
        Expr *const variable = parse_operand(parser);
        mark_assigned(parser, variable);
        expr_append(parser, &part.variables, variable);
    } while (scan_accept_past_lines(scanner, ",") || scan_peek(scanner) == '$');
    if (scan_accept_past_lines(scanner, ":")) {
        scan_peek_past_lines(scanner);
        part.nim = parse_expression(parser, SPACING_LINE);
    } else {
        parse_breakpoints(parser, &part, '{');
    }
    return part;
}

// Whether a derivative, such as $y', is in the body.
static bool is_differential(const char *body)
{
    int32_t depth = 1;
    for (const char *at = body; *at && depth > 0;) {
        const size_t name = *at == '$' ? identifier_length(at + 1) : 0;
        if (name && at[1 + name] == '\'') {
            return true;
        }
        depth += (*at == '{') - (*at == '}');
        const size_t skipped = comment_length(at) + string_length(at);
        at += skipped ? skipped : 1;
    }
    return false;
}

// The short forms keep their value in a global that no score can name, and send it to the receiver.
static Expr *send_samples(Parser *parser, Action *curve, const Name *receiver, CurvePart *part)
{
    const char *const text = arena_format(parser->arena, "curve %s", receiver->spelling);
    Name *const hidden = scan_name(&parser->scanner, (Word){text, strlen(text)});
    Expr *const level =
        reference_new(parser, declare_global(parser, hidden, curve->place), curve->place);
    mark_assigned(parser, level);
    expr_append(parser, &part->variables, level);
    Action *const message = action_new(parser, ACTION_MESSAGE, curve->place);
    message->value = expr_constant(parser, curve->place, name_value(receiver, VALUE_SYMBOL));
    expr_append(parser, &message->items, level);
    attributes_of(parser, curve)->sampled = block_new(parser, scope_new(parser), message);
    return level;
}

// [from ','] to duration (',' to duration)*
static Action *parse_ramp(Parser *parser, Action *curve)
{
    Scanner *const scanner = &parser->scanner;
    CurvePart part = {0};
    Expr *const level = send_samples(parser, curve, curve->label, &part);
    curve->is_ramp = true;
    do {
        Breakpoint point = {0};
        expr_append(parser, &point.values, parse_expression(parser, SPACING_ITEMS));
        if (!scan_at_line_end(scanner) && scan_peek(scanner) != ',' && !at_attribute(parser)) {
            point.delay = parse_duration(parser);
        }
        if (!part.point_count && point.delay.amount) {
            Breakpoint start = {0};
            expr_append(parser, &start.values, level);
            add_point(parser, &part, start, curve->place);
        }
        add_point(parser, &part, point, curve->place);
    } while (scan_accept(scanner, ",") && !at_attribute(parser));
    ARENA_APPEND(parser->arena, curve->parts, curve->part_count, part);
    parse_attributes(parser, curve, false);
    return curve;
}

// 'curve' [label] attribute* '{' part* '}' end-clause* | 'curve' receiver ramp
Action *parse_curve(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    parse_heading(parser, action, false);
    parse_attributes(parser, action, true);
    if (action->label && at_duration(parser)) {
        return parse_ramp(parser, action);
    }
    expect_body(parser, "the curve");
    const Place opener = scan_place(scanner);
    if (is_differential(scanner->cursor.at + 1)) {
        diagnostics_warning(parser->diagnostics, action->place,
                            "differential curves are not supported: this one is ignored");
        scan_braced_text(scanner, false);
        parse_end_clauses(parser, action);
        return action;
    }
    const Cursor before = scanner->cursor;
    scan_advance(scanner, 1);
    if (action->label && scan_peek_past_lines(scanner) != '$' &&
        !(action->attributes && action->attributes->sampled)) {
        scanner->cursor = before;
        return parse_legacy_curve(parser, action);
    }
    do {
        const CurvePart part = parse_part(parser);
        ARENA_APPEND(parser->arena, action->parts, action->part_count, part);
        scan_accept_past_lines(scanner, ",");
    } while (scan_peek_past_lines(scanner) == '$');
    expect_closer(parser, '}', opener);
    parse_attributes(parser, action, false);
    parse_end_clauses(parser, action);
    return action;
}

// 'cfwd' [delay] receiver attribute* '{' (delay '[' item* ']')* '}'
Action *parse_legacy_curve(Parser *parser, Action *action)
{
    if (!action->label) {
        parse_heading(parser, action, true);
    }
    if (!action->label) {
        scan_expected(&parser->scanner, "the receiver of the curve");
    }
    const Name *const receiver = action->label;
    if (at_duration(parser)) {
        return parse_ramp(parser, action);
    }
    parse_attributes(parser, action, true);
    CurvePart part = {0};
    send_samples(parser, action, receiver, &part);
    parse_breakpoints(parser, &part, '[');
    ARENA_APPEND(parser->arena, action->parts, action->part_count, part);
    return action;
}
