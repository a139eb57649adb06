#include "lang/parse/expression/operand.h"

#include "base/text.h"
#include "lang/parse/action.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/literal.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"

#include <ctype.h>
#include <string.h>

Expr *expr_new(Parser *parser, ExprKind kind, Place place, Expr *const *operands, uint32_t count)
{
    Expr *const expr = NEW(parser, Expr);
    expr->kind = kind;
    expr->place = place;
    expr->count = count;
    if (count) {
        expr->operands = ARENA_NEW(parser->arena, Expr *, count);
        memcpy(expr->operands, operands, count * sizeof *operands);
    }
    return expr;
}

Expr *expr_constant(Parser *parser, Place place, Value value)
{
    Expr *const expr = expr_new(parser, EXPR_CONSTANT, place, NULL, 0);
    expr->constant = value;
    return expr;
}

void expr_append(Parser *parser, ExprList *list, Expr *expr)
{
    ARENA_APPEND(parser->arena, list->items, list->count, expr);
}

bool expr_is_number(const Expr *expr)
{
    return expr->kind == EXPR_CONSTANT && value_is_number(expr->constant);
}

char peek_in_expression(Parser *parser)
{
    return (char)(parser->context.spacing == SPACING_BRACKETS
                      ? scan_peek_past_lines(&parser->scanner)
                      : scan_peek(&parser->scanner));
}

void expect_closer(Parser *parser, char closer, Place opener)
{
    if (!scan_accept_past_lines(&parser->scanner, (char[]){closer, '\0'})) {
        scan_unclosed(&parser->scanner, closer, opener);
    }
}

// '(' expression ')'
Expr *parse_parenthesized(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek(scanner);
    const Place opener = scan_place(scanner);
    if (!scan_accept(scanner, "(")) {
        scan_expected(scanner, "'('");
    }
    Expr *const expr = parse_expression(parser, SPACING_BRACKETS);
    expect_closer(parser, ')', opener);
    return expr;
}

Word accept_argument_name(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word name = scan_identifier(scanner, scan_peek_past_lines(scanner) == '$');
    const char *after = name.bytes + name.length;
    after += strspn(after, " \t");
    after += after[0] == ':';
    if (!name.length || isdigit((unsigned char)name.bytes[0]) || after[0] != '=' ||
        after[1] == '=') {
        return (Word){0};
    }
    scan_advance(scanner, (size_t)(after + 1 - scanner->cursor.at));
    return name;
}

// [['$'] name '='] expression
static Expr *parse_argument(Parser *parser)
{
    const Word name = accept_argument_name(parser);
    Expr *const value = parse_expression(parser, SPACING_BRACKETS);
    value->parameter = name.length ? dollar_name(parser, name) : NULL;
    return value;
}

// '(' [argument (',' argument)*] ')'
static Expr *parse_call(Parser *parser, ExprKind kind, Place place, ExprList operands)
{
    Scanner *const scanner = &parser->scanner;
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    while (scan_peek_past_lines(scanner) != ')') {
        expr_append(parser, &operands, parse_argument(parser));
        if (!scan_accept_past_lines(scanner, ",")) {
            break;
        }
    }
    expect_closer(parser, ')', opener);
    Expr *const call = expr_new(parser, kind, place, operands.items, operands.count);
    expr_append(parser, &parser->calls, call);
    return call;
}

static Expr *call_of(Parser *parser, Expr *callee)
{
    ExprList operands = {0};
    expr_append(parser, &operands, callee);
    return parse_call(parser, EXPR_CALL, callee->place, operands);
}

// '[' index (',' index)* ']'
static Expr *parse_indices(Parser *parser, Expr *tab)
{
    Scanner *const scanner = &parser->scanner;
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    do {
        Expr *const index = parse_range(parser);
        tab = expr_new(parser, EXPR_INDEX, opener, (Expr *[]){tab, index}, 2);
    } while (scan_accept_past_lines(scanner, ","));
    expect_closer(parser, ']', opener);
    return tab;
}

// A TempoField, or -1.
static int find_tempo_field(Word word)
{
    static const char *const fields[] = {"tempo", "position", "frequency", "rnow"};
    int field = FIELD_RNOW;
    while (field >= 0 && !word_is(word, fields[field])) {
        --field;
    }
    return field;
}

// '.' ('$' name | name arguments | tempo-field)
static Expr *parse_member(Parser *parser, Expr *owner)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    scan_advance(scanner, 1);
    if (*scanner->cursor.at == '$') {
        Expr *const field = expr_new(parser, EXPR_FIELD, place, &owner, 1);
        field->name = parse_variable_name(parser);
        return field;
    }
    scan_advance(scanner, *scanner->cursor.at == '@');
    const Word word = scan_identifier(scanner, 0);
    scan_advance(scanner, word.length);
    if (*scanner->cursor.at != '(' && find_tempo_field(word) >= 0 &&
        (owner->kind == EXPR_VARIABLE || owner->kind == EXPR_FIELD)) {
        Expr *const field = expr_new(parser, EXPR_TEMPO_FIELD, place, &owner, 1);
        field->field = (TempoField)find_tempo_field(word);
        return field;
    }
    if (scan_peek(scanner) != '(') {
        FAIL(parser, place, "write .%.*s() to call a function, or .$%.*s to read a variable",
             (int)word.length, word.bytes, (int)word.length, word.bytes);
    }
    const Name *const name = scan_name(scanner, word);
    ExprList operands = {0};
    expr_append(parser, &operands, mention_new(parser, name, NAMESPACE_FUNCTION, place));
    parser->mentions[parser->mention_count - 1].may_be_method = true;
    expr_append(parser, &operands, owner);
    Expr *const call = parse_call(parser, EXPR_METHOD, place, operands);
    call->name = name;
    return call;
}

static bool starts_member(const char *at)
{
    return at[0] == '.' &&
           (at[1] == '$' || at[1] == '@' || at[1] == '_' || isalpha((unsigned char)at[1]));
}

// Among the arguments of a message, `$name.wav` is a variable and a word.
static bool is_file_ending(const Parser *parser)
{
    const Word word = scan_identifier(&parser->scanner, 1);
    return parser->context.spacing == SPACING_ITEMS && word.length &&
           word.bytes[word.length + strspn(word.bytes + word.length, " \t")] != '(' &&
           find_tempo_field(word) < 0;
}

static Expr *parse_postfix(Parser *parser, Expr *expr)
{
    Scanner *const scanner = &parser->scanner;
    for (;;) {
        const Cursor before = scanner->cursor;
        const char next = peek_in_expression(parser);
        const bool touches = !scan_follows_blank(scanner);
        const bool literal = expr_is_number(expr);
        const bool attaches = touches || parser->context.spacing != SPACING_ITEMS;
        if (next == '(' && attaches && !literal) {
            expr = call_of(parser, expr);
        } else if (next == '[' && attaches && !literal) {
            expr = parse_indices(parser, expr);
        } else if (next == '.' && attaches && starts_member(scanner->cursor.at) &&
                   !is_file_ending(parser)) {
            expr = parse_member(parser, expr);
        } else {
            scanner->cursor = before;
            return expr;
        }
    }
}

// A routine's name is called even across a blank.
static Expr *parse_routine_use(Parser *parser, Word name, Namespace space)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    scan_advance(scanner, (size_t)(name.bytes + name.length - scanner->cursor.at));
    if (!name.length) {
        scan_expected(scanner, "a name");
    }
    Expr *const routine = mention_new(parser, scan_name(scanner, name), space, place);
    return scan_peek(scanner) == '(' ? call_of(parser, routine) : routine;
}

// ('@date' | '@rdate') '(' history ')'
static Expr *parse_date(Parser *parser, Word name)
{
    scan_advance(&parser->scanner, name.length + 1);
    Expr *history = parse_parenthesized(parser);
    if (history->kind == EXPR_VARIABLE) {
        keep_history(parser, history);
        Expr *const latest = expr_constant(parser, history->place, value_integer(0));
        history = expr_new(parser, EXPR_HISTORY, history->place, (Expr *[]){history, latest}, 2);
        history->history.unit = UNIT_COUNT;
    }
    if (history->kind != EXPR_HISTORY) {
        FAIL(parser, history->place, "expected a past value, such as [1#]:$x");
    }
    history->history.recall = word_is(name, "date") ? RECALL_SECONDS : RECALL_BEATS;
    return history;
}

static Expr *parse_at_name(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    Word name = scan_identifier(scanner, 1);
    if (!name.length) {
        name.length = strspn(name.bytes, "+-*/%<>=!&|");
    }
    const Name *const known = name_find(&parser->score->names, name.bytes, name.length);
    if ((word_is(name, "date") || word_is(name, "rdate")) && !(known && known->function)) {
        return parse_date(parser, name);
    }
    return parse_routine_use(parser, name, NAMESPACE_FUNCTION);
}

// '::' (name | operand arguments)
static Expr *parse_process_use(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    if (scan_identifier(scanner, 2).length) {
        return parse_routine_use(parser, scan_identifier(scanner, 2), NAMESPACE_PROCESS);
    }
    scan_advance(scanner, 2);
    if (scan_peek(scanner) && scan_identifier(scanner, 0).length) {
        return parse_routine_use(parser, scan_identifier(scanner, 0), NAMESPACE_PROCESS);
    }
    Expr *const callee = parse_operand(parser);
    return scan_peek(scanner) == '(' ? call_of(parser, callee) : callee;
}

static Expr *block_expression(Parser *parser, Place place, const Block *block)
{
    const Action *const only = block->first;
    if (only && !only->next && only->kind == ACTION_EVALUATE && !block->scope->count) {
        return (Expr *)only->value;
    }
    Expr *const expr = expr_new(parser, EXPR_BLOCK, place, NULL, 0);
    expr->block = block;
    return expr;
}

// What starts with a keyword. Returns NULL if `word`, which has been taken, is none.
static Expr *parse_keyword_expression(Parser *parser, Word word, Place place)
{
    Scanner *const scanner = &parser->scanner;
    if (word_is(word, "true") || word_is(word, "false")) {
        return expr_constant(parser, place, value_boolean(word_is(word, "true")));
    }
    if (word_is(word, "tab") && scan_peek(scanner) == '[') {
        return parse_brackets(parser);
    }
    const bool is_switch = word_is(word, "switch");
    if ((is_switch || word_is(word, "if")) && strchr(is_switch ? "({" : "(", scan_peek(scanner))) {
        const ParseContext outer = parser_nest(parser);
        parser->context.instantaneous = true;
        Action *const choice = parse_choice(parser, is_switch, place);
        parser->context = outer;
        return block_expression(parser, place, block_new(parser, scope_new(parser), choice));
    }
    const Cursor before = scanner->cursor;
    if ((word_is(word, "map") || word_is(word, "imap") || word_is(word, "nim") ||
         word_is(word, "expr")) &&
        scan_peek_past_lines(scanner) == '{') {
        if (word_is(word, "expr")) {
            return block_expression(parser, place, parse_function_block(parser, NULL));
        }
        if (word_is(word, "nim")) {
            return parse_nim(parser, place);
        }
        return word_is(word, "imap") ? parse_interpolated_map(parser, place)
                                     : parse_map(parser, place);
    }
    scanner->cursor = before;
    return NULL;
}

static Expr *parse_word(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    Word word = scan_identifier(scanner, 0);
    if (word.bytes[word.length] == ':' && word.bytes[word.length + 1] == ':') {
        const Word member = scan_identifier(scanner, word.length + 2);
        if (word_is(word, "obj")) {
            return parse_routine_use(parser, member, NAMESPACE_OBJECT);
        }
        word.length += 2 + member.length;
    } else if (word.bytes[word.length] == '#' &&
               isdigit((unsigned char)word.bytes[word.length + 1])) {
        word.length += 1 + scan_identifier(scanner, word.length + 1).length;
    }
    const Cursor start = scanner->cursor;
    scan_advance(scanner, word.length);
    Expr *const special = parse_keyword_expression(parser, word, place);
    if (special) {
        return special;
    }
    if (scan_peek(scanner) == '(' &&
        (parser->context.spacing != SPACING_ITEMS || !scan_follows_blank(scanner))) {
        scanner->cursor = start;
        return parse_routine_use(parser, word, NAMESPACE_FUNCTION);
    }
    const Name *const name = scan_name(scanner, word);
    Declaration *const parameter = find_local(parser->context.scope, dollar_name(parser, word));
    if (parameter && parameter->bare) {
        return reference_new(parser, parameter, place);
    }
    return expr_constant(parser, place, name_value(name, VALUE_SYMBOL));
}

static Expr *parse_primary(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const char next = peek_in_expression(parser);
    const Place place = scan_place(scanner);
    const char *const at = scanner->cursor.at;
    Value number;
    if (next && text_number_length(at)) {
        scan_advance(scanner, value_read_number(at, &number));
        return expr_constant(parser, place, number);
    }
    switch (next) {
    case '\0': scan_expected(scanner, "a value");
    case '$': return parse_variable(parser);
    case '(': return parse_parenthesized(parser);
    case '[': return parse_brackets(parser);
    case '\\': return parse_lambda(parser);
    case '@': return parse_at_name(parser);
    default: break;
    }
    if (at[0] == ':' && at[1] == ':') {
        return parse_process_use(parser);
    }
    if (parser->context.object && starts_member(at)) {
        return parse_member(parser,
                            reference_new(parser, parser->score->globals[SYSTEM_THISOBJ], place));
    }
    if (scan_accept(scanner, "<undef>")) {
        return expr_constant(parser, place, UNDEFINED);
    }
    if (scan_at_string(scanner)) {
        return expr_constant(parser, place, name_value(scan_string(scanner), VALUE_STRING));
    }
    if (!identifier_length(at)) {
        scan_expected(scanner, "a value");
    }
    return parse_word(parser);
}

// ('-' | '+' | '!')* primary postfix*
Expr *parse_unary(Parser *parser)
{
    const ParseContext outer = parser_nest(parser);
    const char sign = peek_in_expression(parser);
    const Place place = scan_place(&parser->scanner);
    Expr *expr = NULL;
    if (sign == '-' || sign == '+' || sign == '!') {
        scan_advance(&parser->scanner, 1);
        expr = parse_unary(parser);
        if (sign == '-' && expr_is_number(expr)) {
            expr = expr_constant(
                parser, place, number_operate(OPERATOR_SUBTRACT, value_integer(0), expr->constant));
        } else if (sign != '+') {
            expr = expr_new(parser, sign == '-' ? EXPR_NEGATE : EXPR_NOT, place, &expr, 1);
        }
    } else {
        expr = parse_postfix(parser, parse_primary(parser));
    }
    parser->context = outer;
    return expr;
}

Expr *parse_operand(Parser *parser)
{
    const Spacing outer = parser->context.spacing;
    parser->context.spacing = SPACING_ITEMS;
    Expr *const expr = parse_unary(parser);
    parser->context.spacing = outer;
    return expr;
}
