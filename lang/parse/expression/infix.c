#include "lang/parse/expression/infix.h"

#include "lang/parse/event.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/statement.h"

#include <string.h>

static uint32_t precedence(Operator operation)
{
    static const uint8_t levels[OPERATOR_COUNT] = {5, 5, 6, 6, 6, 4, 4, 4, 4, 3, 3, 2, 1};
    return levels[operation];
}

static size_t operator_length(const char *at, Operator *operation)
{
    const bool then_equals = at[0] && at[1] == '=';
    switch (at[0]) {
    case '+': *operation = OPERATOR_ADD; return !then_equals;
    case '-': *operation = OPERATOR_SUBTRACT; return !then_equals && at[1] != '>';
    case '*': *operation = OPERATOR_MULTIPLY; return !then_equals;
    case '/': *operation = OPERATOR_DIVIDE; return !then_equals;
    case '%': *operation = OPERATOR_REMAINDER; return 1;
    case '<':
        *operation = then_equals ? OPERATOR_LESS_OR_EQUAL : OPERATOR_LESS;
        return strncmp(at, "<undef>", 7) == 0 ? 0 : 1U + then_equals;
    case '>':
        *operation = then_equals ? OPERATOR_GREATER_OR_EQUAL : OPERATOR_GREATER;
        return 1U + then_equals;
    case '=':
        *operation = OPERATOR_EQUAL;
        return then_equals && at[2] == '>' ? 0 : 1U + then_equals;
    case '!': *operation = OPERATOR_UNEQUAL; return then_equals ? 2 : 0;
    case '&': *operation = OPERATOR_AND; return at[1] == '&' ? 2 : 0;
    case '|': *operation = OPERATOR_OR; return at[1] == '|' ? 2 : 0;
    default: return 0;
    }
}

// Moves to the next infix operator and measures it. One that opens a line and has a blank after it
// continues the line before, since no action starts so.
static size_t peek_operator(Parser *parser, Operator *operation)
{
    Scanner *const scanner = &parser->scanner;
    const Spacing spacing = parser->context.spacing;
    const bool new_line = spacing == SPACING_LINE && scan_peek(scanner) == '\n';
    if (!(new_line ? scan_peek_past_lines(scanner) : peek_in_expression(parser))) {
        return 0;
    }
    const size_t length = operator_length(scanner->cursor.at, operation);
    const bool needs_blank = new_line || (spacing == SPACING_ITEMS && scan_follows_blank(scanner));
    return length && needs_blank && !blank_length(scanner->cursor.at + length) ? 0 : length;
}

// unary (operator unary)*
static Expr *parse_binary(Parser *parser, uint32_t weakest)
{
    Scanner *const scanner = &parser->scanner;
    for (Expr *left = parse_unary(parser);;) {
        const Cursor before = scanner->cursor;
        Operator operation = OPERATOR_ADD;
        const size_t length = peek_operator(parser, &operation);
        if (!length || precedence(operation) < weakest) {
            scanner->cursor = before;
            return left;
        }
        const Place place = scan_place(scanner);
        scan_advance(scanner, length);
        const Cursor after = scanner->cursor;
        if (scan_peek(scanner) == '\n' && scan_peek_past_lines(scanner) &&
            parser->context.spacing == SPACING_LINE && is_event_keyword(scan_word(scanner))) {
            scanner->cursor = after;
        }
        Expr *const right = parse_binary(parser, precedence(operation) + 1);
        const Value folded = expr_is_number(left) && expr_is_number(right)
                                 ? number_operate(operation, left->constant, right->constant)
                                 : UNDEFINED;
        if (folded.kind != VALUE_UNDEFINED) {
            left->constant = folded;
        } else {
            left = expr_new(parser, EXPR_BINARY, place, (Expr *[]){left, right}, 2);
            left->operation = operation;
        }
    }
}

// binary ['?' conditional ':' conditional]
static Expr *parse_conditional(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    Expr *const condition = parse_binary(parser, 1);
    const Cursor before = scanner->cursor;
    if (parser->context.spacing == SPACING_ITEMS || peek_in_expression(parser) != '?') {
        scanner->cursor = before;
        return condition;
    }
    const ParseContext outer = parser_nest(parser);
    const Place place = scan_place(scanner);
    scan_advance(scanner, 1);
    Expr *const chosen = parse_conditional(parser);
    if (!scan_accept_past_lines(scanner, ":")) {
        scan_expected(scanner, "':' and the other choice");
    }
    Expr *const other = parse_conditional(parser);
    parser->context = outer;
    return expr_new(parser, EXPR_CHOICE, place, (Expr *[]){condition, chosen, other}, 3);
}

Expr *parse_expression(Parser *parser, Spacing spacing)
{
    const Spacing outer = parser->context.spacing;
    parser->context.spacing = spacing;
    Expr *const expr = parse_conditional(parser);
    parser->context.spacing = outer;
    return expr;
}
