#include "lang/parse/pattern.h"

#include "lang/parse/action.h"
#include "lang/parse/definition.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/literal.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"
#include "lang/syntax/pitch.h"

static const Expr *parse_pitch_value(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    const Place place = scan_place(scanner);
    double midicents = 0;
    if (word.length && pitch_read_name(word.bytes, &midicents) == word.length) {
        scan_advance(scanner, word.length);
        return expr_constant(parser, place, value_real(midicents));
    }
    return parse_expression(parser, SPACING_ITEMS);
}

static void watch(Parser *parser, Pattern *pattern, PatternElement *element, Expr *variable)
{
    if (variable->variable->scope) {
        FAIL(parser, variable->place, "a pattern can only watch a global variable");
    }
    expr_append(parser, &element->variables, variable);
    for (uint32_t i = 0; i < pattern->watched.count; ++i) {
        if (pattern->watched.items[i]->variable == variable->variable) {
            return;
        }
    }
    expr_append(parser, &pattern->watched, variable);
}

// ('value' item | 'at' item | 'start' item | 'stop' item | 'where' condition | 'during' length)*
static void parse_element_clauses(Parser *parser, PatternElement *element)
{
    Scanner *const scanner = &parser->scanner;
    for (;;) {
        if (scan_accept_keyword_past_lines(scanner, "value")) {
            element->value = parse_expression(parser, SPACING_ITEMS);
        } else if (scan_accept_keyword_past_lines(scanner, "at") ||
                   scan_accept_keyword_past_lines(scanner, "start")) {
            element->start = parse_expression(parser, SPACING_ITEMS);
        } else if (scan_accept_keyword_past_lines(scanner, "stop")) {
            element->stop = parse_expression(parser, SPACING_ITEMS);
        } else if (scan_accept_keyword_past_lines(scanner, "where")) {
            element->where = parse_expression(parser, SPACING_LINE);
        } else if (scan_accept_keyword_past_lines(scanner, "during")) {
            element->during = parse_bracketed_duration(parser);
        } else {
            return;
        }
    }
}

// ['Before' length] ('Note' pitch [duration] | ('Event' | 'State') variable*) clause*
static void parse_element(Parser *parser, Pattern *pattern)
{
    Scanner *const scanner = &parser->scanner;
    PatternElement element = {0};
    if (scan_accept_keyword(scanner, "before")) {
        element.before = parse_bracketed_duration(parser);
        scan_peek_past_lines(scanner);
    }
    const Place place = scan_place(scanner);
    if (scan_accept_keyword(scanner, "note")) {
        element.kind = ELEMENT_NOTE;
        watch(parser, pattern, &element,
              reference_new(parser, parser->score->globals[SYSTEM_PITCH], place));
        element.value = parse_pitch_value(parser);
        element.length = at_duration(parser) ? parse_expression(parser, SPACING_ITEMS) : NULL;
    } else {
        element.kind = scan_accept_keyword(scanner, "state") ? ELEMENT_STATE : ELEMENT_EVENT;
        if (element.kind == ELEMENT_EVENT && !scan_accept_keyword(scanner, "event")) {
            scan_expected(scanner, "Note, Event or State");
        }
        do {
            watch(parser, pattern, &element, parse_variable(parser));
        } while (scan_accept(scanner, ","));
    }
    parse_element_clauses(parser, &element);
    ARENA_APPEND(parser->arena, pattern->elements, pattern->element_count, element);
}

static void parse_pattern_line(Parser *parser, Pattern *pattern)
{
    Scanner *const scanner = &parser->scanner;
    if (scan_accept_signed(scanner, "local")) {
        do {
            scan_peek_past_lines(scanner);
            const Place place = scan_place(scanner);
            declare_local(parser, parser->context.scope, parse_variable_name(parser), place);
        } while (scan_accept(scanner, ","));
    } else if (scan_accept_signed(scanner, "refractory")) {
        scan_accept_binding(scanner);
        pattern->refractory = parse_duration(parser);
    } else {
        parse_element(parser, pattern);
    }
}

// name ['@refractory' duration] '{' ('@local' variable* | '@refractory' duration | element)* '}'
void parse_pattern_definition(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    Name *const name = parse_qualified_name(parser, "pattern::", "the name of the pattern");
    Pattern *const pattern = NEW(parser, Pattern);
    const ParseContext outer = parser_nest(parser);
    parser->context.scope = NULL;
    pattern->scope = parser->context.scope = scope_new(parser);
    if (scan_peek_past_lines(scanner) == '@') {
        parse_pattern_line(parser, pattern);
    }
    expect_body(parser, "the pattern");
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    while (scan_peek_past_lines(scanner) &&
           (scan_peek(scanner) != '}' || !pattern->element_count)) {
        parse_pattern_line(parser, pattern);
    }
    expect_closer(parser, '}', opener);
    name->pattern = pattern;
    parser->context = outer;
}
