#include "lang/parse/expression/literal.h"

#include "base/easing.h"
#include "base/text.h"
#include "lang/parse/definition.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/resolve.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"

#include <math.h>
#include <string.h>

// ---- Durations ----

bool accept_unit(Parser *parser, DurationUnit *unit)
{
    Scanner *const scanner = &parser->scanner;
    const char next = scan_peek(scanner);
    if (next != 's' && next != 'm' && next != 'S' && next != 'M') {
        return false;
    }
    const Word word = scan_word(scanner);
    if (!word_is(word, "s") && !word_is(word, "ms")) {
        return false;
    }
    *unit = word.length == 1 ? UNIT_SECONDS : UNIT_MILLISECONDS;
    scan_advance(scanner, word.length);
    return true;
}

// A word that starts with a digit is a receiver, such as `4voices`, unless it is all arithmetic.
static bool is_arithmetic(Word word)
{
    size_t at = word.length && (word.bytes[0] == '-' || word.bytes[0] == '+');
    const char after = word.bytes[word.length];
    for (;;) {
        if (at == word.length) {
            return at > 0 && (after == '$' || after == '(' || after == '@');
        }
        const size_t digits = text_number_length(word.bytes + at);
        at += digits;
        const Word rest = {word.bytes + at, at < word.length ? word.length - at : 0};
        if (!digits || !rest.length || !strchr("+-*/", rest.bytes[0])) {
            return digits && (!rest.length || word_is(rest, "s") || word_is(rest, "ms"));
        }
        ++at;
    }
}

bool at_duration(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const char next = scan_peek(scanner);
    if (next == '$' || next == '(') {
        return true;
    }
    const Word word = scan_word(scanner);
    const char *const after = word.bytes + word.length;
    return is_arithmetic(word) || (word_is(word, "expr") && after[strspn(after, " \t")] == '{');
}

// item ['s' | 'ms']
Duration parse_duration(Parser *parser)
{
    Duration duration = {parse_expression(parser, SPACING_ITEMS), UNIT_BEATS};
    accept_unit(parser, &duration.unit);
    return duration;
}

static bool accept_count_or_unit(Parser *parser, DurationUnit *unit)
{
    if (scan_accept(&parser->scanner, "#")) {
        *unit = UNIT_COUNT;
        return true;
    }
    return accept_unit(parser, unit);
}

Duration parse_bracketed_duration(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek(scanner);
    const Place opener = scan_place(scanner);
    if (!scan_accept(scanner, "[")) {
        scan_expected(scanner, "a length in square brackets, such as [4], [2 s] or [3 #]");
    }
    Duration duration = {parse_expression(parser, SPACING_BRACKETS), UNIT_BEATS};
    accept_count_or_unit(parser, &duration.unit);
    expect_closer(parser, ']', opener);
    return duration;
}

double parse_constant(Parser *parser, const char *what)
{
    if (!at_duration(parser)) {
        scan_expected(&parser->scanner, what);
    }
    const Place place = scan_place(&parser->scanner);
    const Expr *const expr = parse_expression(parser, SPACING_ITEMS);
    if (!expr_is_number(expr) || !isfinite(value_number(expr->constant))) {
        FAIL(parser, place, "expected %s: a number that is known before the score runs", what);
    }
    return value_number(expr->constant);
}

// ---- Tabs ----

// expression ['..' expression [':' expression]]
Expr *parse_range(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    Expr *const from = parse_expression(parser, SPACING_BRACKETS);
    if (!scan_accept_past_lines(scanner, "..")) {
        return from;
    }
    Expr *const to = parse_expression(parser, SPACING_BRACKETS);
    Expr *const step =
        scan_accept_past_lines(scanner, ":") ? parse_expression(parser, SPACING_BRACKETS) : NULL;
    return expr_new(parser, EXPR_RANGE, from->place, (Expr *[]){from, to, step}, 3);
}

// '|' [variable 'in'] range [',' filter]
static Expr *parse_comprehension(Parser *parser, Expr *item, uint32_t first_reference)
{
    Scanner *const scanner = &parser->scanner;
    const uint32_t item_end = parser->references.count;
    Scope *const scope = scope_new(parser);
    const bool at_variable = scan_peek_past_lines(scanner) == '$';
    const Cursor before = scanner->cursor;
    const Place place = scan_place(scanner);
    const Name *const name = at_variable ? parse_variable_name(parser) : NULL;
    if (name && scan_accept_keyword_past_lines(scanner, "in")) {
        declare_local(parser, scope, name, place);
        scope_rebind(parser, scope, first_reference, item_end);
    } else {
        scanner->cursor = before;
    }
    Expr *const source = parse_range(parser);
    parser->context.scope = scope;
    Expr *const filter =
        scan_accept_past_lines(scanner, ",") ? parse_expression(parser, SPACING_BRACKETS) : NULL;
    parser->context.scope = scope->parent;
    Expr *const expr =
        expr_new(parser, EXPR_COMPREHENSION, item->place, (Expr *[]){item, source, filter}, 3);
    expr->scope = scope;
    return expr;
}

static Expr *parse_history(Parser *parser, Expr *date, DurationUnit unit, Place place)
{
    if (!scan_accept(&parser->scanner, ":")) {
        scan_expected(&parser->scanner, "':' and a variable, as in [1#]:$x");
    }
    Expr *const variable = parse_variable(parser);
    keep_history(parser, variable);
    Expr *const expr = expr_new(parser, EXPR_HISTORY, place, (Expr *[]){variable, date}, 2);
    expr->history.unit = unit;
    return expr;
}

// '[' (expression (',' expression)* | expression comprehension) ']' | '[' date ']' ':' variable
Expr *parse_brackets(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Place opener = scan_place(scanner);
    const uint32_t first_reference = parser->references.count;
    scan_advance(scanner, 1);
    ExprList items = {0};
    while (scan_peek_past_lines(scanner) != ']') {
        // The item of a comprehension is one level in, though that only shows after it.
        parser->context.scope = scope_new(parser);
        Expr *const item = parse_expression(parser, SPACING_BRACKETS);
        parser->context.scope = parser->context.scope->parent;
        DurationUnit unit = UNIT_BEATS;
        if (!items.count && accept_count_or_unit(parser, &unit)) {
            expect_closer(parser, ']', opener);
            return parse_history(parser, item, unit, opener);
        }
        if (!items.count && scan_accept_past_lines(scanner, "|")) {
            Expr *const comprehension = parse_comprehension(parser, item, first_reference);
            expect_closer(parser, ']', opener);
            return comprehension;
        }
        expr_append(parser, &items, item);
        if (!scan_accept_past_lines(scanner, ",")) {
            break;
        }
    }
    expect_closer(parser, ']', opener);
    if (items.count == 1 && scanner->cursor.at[0] == ':' && scanner->cursor.at[1] == '$') {
        return parse_history(parser, items.items[0], UNIT_BEATS, opener);
    }
    return expr_new(parser, EXPR_TAB, opener, items.items, items.count);
}

// ---- Maps and NIMs ----

// Whether parentheses start here that hold a pair, rather than a part of a key.
static bool at_pair(const char *text)
{
    int32_t depth = 0;
    for (const char *at = text; *at == '(' || (depth > 0 && *at);) {
        if (*at == ',' && depth == 1) {
            return true;
        }
        depth += (strchr("([{", *at) != NULL) - (strchr(")]}", *at) != NULL);
        const size_t skipped = string_length(at) + comment_length(at);
        at += skipped ? skipped : 1;
    }
    return false;
}

// '{' (('(' key ',' value ')' | key '->' value) [','])* '}'
Expr *parse_map(Parser *parser, Place place)
{
    Scanner *const scanner = &parser->scanner;
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    ExprList items = {0};
    while (scan_peek_past_lines(scanner) != '}') {
        const Place pair_opener = scan_place(scanner);
        const bool is_pair = at_pair(scanner->cursor.at);
        scan_advance(scanner, is_pair);
        expr_append(parser, &items, parse_expression(parser, SPACING_BRACKETS));
        if (!scan_accept_past_lines(scanner, is_pair ? "," : "->")) {
            scan_expected(scanner, is_pair ? "',' and a value" : "'->' and a value");
        }
        expr_append(parser, &items, parse_expression(parser, SPACING_BRACKETS));
        if (is_pair) {
            expect_closer(parser, ')', pair_opener);
        }
        if (!scan_accept_past_lines(scanner, ",") && scan_peek_past_lines(scanner) != '(') {
            break;
        }
    }
    expect_closer(parser, '}', opener);
    return expr_new(parser, EXPR_MAP, place, items.items, items.count);
}

// The old interpolated map lists points, and is the NIM that joins them.
Expr *parse_interpolated_map(Parser *parser, Place place)
{
    const Expr *const points = parse_map(parser, place);
    if (!points->count) {
        FAIL(parser, place, "an IMAP needs points, as in IMAP{ (0, 0), (1, 10) }");
    }
    ExprList operands = {0};
    expr_append(parser, &operands, points->operands[0]);
    expr_append(parser, &operands, points->operands[1]);
    for (uint32_t i = 2; i < points->count; i += 2) {
        Expr *const *const point = points->operands + i;
        Expr *const length =
            expr_new(parser, EXPR_BINARY, place, (Expr *[]){point[0], point[-2]}, 2);
        length->operation = OPERATOR_SUBTRACT;
        Expr *const segment[] = {NULL, length, point[1], NULL};
        for (uint32_t j = 0; j < 4; ++j) {
            expr_append(parser, &operands, segment[j]);
        }
    }
    return expr_new(parser, EXPR_NIM, place, operands.items, operands.count);
}

const Expr *checked_easing(Parser *parser, const Expr *type)
{
    Easing easing;
    if (type->kind != EXPR_CONSTANT || !value_is_text(type->constant) ||
        easing_from_name(type->constant.text->bytes, &easing)) {
        return type;
    }
    Suggestion suggestion = {.wanted = type->constant.text->bytes};
    for (uint32_t family = 0; family < EASING_FAMILY_COUNT; ++family) {
        const char *const name = easing_family_name((EasingFamily)family);
        suggestion_offer(&suggestion, name);
        suggestion_offer(&suggestion, arena_format(parser->arena, "%s_in", name));
        suggestion_offer(&suggestion, arena_format(parser->arena, "%s_out", name));
        suggestion_offer(&suggestion, arena_format(parser->arena, "%s_in_out", name));
    }
    diagnostics_warning(parser->diagnostics, type->place,
                        "the unknown interpolation \"%s\" is ignored, and linear is used%s",
                        suggestion.wanted, did_you_mean(parser, &suggestion, ""));
    return NULL;
}

// Reads the items up to a comma or a closing brace.
static uint32_t parse_nim_items(Parser *parser, Expr **items, uint32_t most)
{
    Scanner *const scanner = &parser->scanner;
    uint32_t count = 0;
    while (count < most && !strchr(",}", scan_peek_past_lines(scanner))) {
        items[count++] = parse_expression(parser, SPACING_ITEMS);
    }
    return count;
}

// '{' x y (',' dx y [type])* '}' | '{' x (',' y dx y [type])* '}'
Expr *parse_nim(Parser *parser, Place place)
{
    Scanner *const scanner = &parser->scanner;
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    Expr *head[2] = {NULL, NULL};
    const bool continuous = parse_nim_items(parser, head, 2) == 2;
    ExprList operands = {0};
    expr_append(parser, &operands, head[0]);
    expr_append(parser, &operands, head[1]);
    while (scan_accept_past_lines(scanner, ",") && scan_peek_past_lines(scanner) != '}') {
        Expr *segment[4] = {NULL, NULL, NULL, NULL};
        if (parse_nim_items(parser, segment + continuous, 4U - continuous) < 3U - continuous) {
            scan_expected(scanner, continuous ? "a length and a value"
                                              : "a start value, a length and an end value");
        }
        if (segment[3] && !checked_easing(parser, segment[3])) {
            segment[3] = NULL;
        }
        for (uint32_t i = 0; i < 4; ++i) {
            expr_append(parser, &operands, segment[i]);
        }
    }
    if (!continuous && (!head[0] || operands.count == 2)) {
        scan_expected(scanner, "the first point of the NIM, as in NIM{ 0 0, 1 1 }");
    }
    expect_closer(parser, '}', opener);
    return expr_new(parser, EXPR_NIM, place, operands.items, operands.count);
}

// ---- Lambdas ----

// Gives the lambda its own copy of each outer variable that it reads. System variables, and globals
// that it assigns, stay shared.
static ExprList capture(Parser *parser, const Routine *lambda, uint32_t first_reference)
{
    Scope *const scope = lambda->body->scope;
    ExprList sources = {0};
    for (uint32_t i = first_reference, end = parser->references.count; i < end; ++i) {
        Expr *const use = parser->references.items[i];
        Declaration *const outer = use->variable;
        if (outer->scope ? outer->scope->level >= scope->level
                         : outer->index < SYSTEM_COUNT || outer->history ||
                               block_assigns(lambda->body, outer)) {
            continue;
        }
        uint32_t source = 0;
        while (source < sources.count && sources.items[source]->variable != outer) {
            ++source;
        }
        if (source == sources.count) {
            declare_hidden(parser, scope, use->place);
            expr_append(parser, &sources, reference_new(parser, outer, use->place));
        }
        use->variable = scope->locals[scope->count - sources.count + source];
    }
    return sources;
}

// '\' [parameter (',' parameter)*] '.' '(' statement* ')'
Expr *parse_lambda(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    scan_advance(scanner, 1);
    Routine *const lambda =
        routine_new(parser, ROUTINE_FUNCTION, scan_name(scanner, (Word){"lambda", 6}), place);
    Scope *const scope = scope_new(parser);
    while (scan_peek_past_lines(scanner) == '$') {
        parse_parameter(parser, lambda, scope);
        scan_accept(scanner, ",");
    }
    if (!scan_accept(scanner, ".") || !strchr("({", scan_peek_past_lines(scanner)) ||
        !scan_peek(scanner)) {
        scan_expected(scanner, "a dot and a body in parentheses, as in \\$x.($x + 1)");
    }
    const uint32_t first_reference = parser->references.count;
    const Place opener = scan_place(scanner);
    const char closer = scan_peek(scanner) == '(' ? ')' : '}';
    scan_advance(scanner, 1);
    const ParseContext outer = parser_nest(parser);
    parser->context.instantaneous = true;
    lambda->body = parse_statements(parser, scope, closer, opener);
    parser->context = outer;
    const ExprList sources = capture(parser, lambda, first_reference);
    lambda->captured_count = sources.count;
    Expr *const expr = expr_new(parser, EXPR_LAMBDA, place, sources.items, sources.count);
    expr->routine = lambda;
    return expr;
}
