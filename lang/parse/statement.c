#include "lang/parse/statement.h"

#include "lang/limits.h"
#include "lang/parse/action.h"
#include "lang/parse/assignment.h"
#include "lang/parse/attributes.h"
#include "lang/parse/bars.h"
#include "lang/parse/cue_sheet.h"
#include "lang/parse/definition.h"
#include "lang/parse/event.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/literal.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/message.h"
#include "lang/parse/resolve.h"
#include "lang/parse/scope.h"
#include "lang/parse/wiring.h"

#include <string.h>

enum { MAX_ERRORS = 100 };

ParseContext parser_nest(Parser *parser)
{
    const ParseContext outer = parser->context;
    const Place place = scan_place(&parser->scanner);
    if (++parser->context.depth > MAX_NESTING) {
        scan_give_up(&parser->scanner, place,
                     "blocks and brackets are nested deeper than the limit of %d", MAX_NESTING);
    }
    if (parser->arena->total_bytes > MAX_SCORE_BYTES) {
        scan_give_up(&parser->scanner, place, "the score needs more than the limit of %d MiB",
                     MAX_SCORE_BYTES >> 20);
    }
    return outer;
}

Action *action_new(Parser *parser, ActionKind kind, Place place)
{
    Action *const action = NEW(parser, Action);
    action->kind = kind;
    action->place = place;
    action->order = ++parser->action_count;
    ARENA_APPEND(parser->arena, parser->score->actions, parser->score->action_count, action);
    return action;
}

void append_action(Parser *parser, Action *action)
{
    *parser->context.tail = action;
    parser->context.tail = &action->next;
}

Block *block_new(Parser *parser, Scope *scope, Action *first)
{
    Block *const block = NEW(parser, Block);
    *block = (Block){scope, first};
    return block;
}

Block *parse_block(Parser *parser, Scope *scope)
{
    expect_body(parser, "this block");
    const Place opener = scan_place(&parser->scanner);
    scan_advance(&parser->scanner, 1);
    return parse_statements(parser, scope, '}', opener);
}

Block *parse_function_block(Parser *parser, Scope *scope)
{
    const bool outer = parser->context.instantaneous;
    parser->context.instantaneous = true;
    Block *const block = parse_block(parser, scope);
    parser->context.instantaneous = outer;
    return block;
}

static bool at_continuation(Scanner *scanner)
{
    const char next = scan_peek(scanner);
    return (next == '=' || next == '+') && strncmp(scanner->cursor.at + 1, "=>", 2) == 0;
}

static bool names_function(Parser *parser, Word word)
{
    const Name *const name = scan_name(&parser->scanner, word);
    return name->function || name->is_method ||
           builtin_find(parser->score->library, name->spelling).kind;
}

// Whether what starts here is an expression rather than the receiver of a message.
static bool at_expression(Parser *parser, Word word)
{
    Scanner *const scanner = &parser->scanner;
    const char next = scan_peek(scanner);
    if (next == '@') {
        return !word_is(scan_identifier(scanner, 1), "command");
    }
    const bool has_sign =
        next == '$' || next == '(' || next == '[' || (parser->context.object && next == '.');
    const bool names_process = word_has_prefix(word, "::") || word_has_prefix(word, "obj::");
    if (has_sign || names_process || at_duration(parser)) {
        return true;
    }
    if (!parser->context.instantaneous) {
        return false;
    }
    const Word name = scan_identifier(scanner, 0);
    const size_t length = scan_at_string(scanner) ? string_length(word.bytes) : name.length;
    const char *const after = word.bytes + length + strspn(word.bytes + length, " \t");
    if (!name.length) {
        return !length ? next != '/'
                       : strchr("\n})+=.;!<>", *after) || comment_length(after) ||
                             word_is((Word){after, identifier_length(after)}, "case");
    }
    const Declaration *const parameter =
        find_local(parser->context.scope, dollar_name(parser, name));
    if ((parameter && parameter->bare) || word_is(name, "true") || word_is(name, "false")) {
        return true;
    }
    if (word.bytes[length] == '(' && names_function(parser, name)) {
        return true;
    }
    if (word_is(name, "tab")) {
        return *after == '[';
    }
    return (word_is(name, "map") || word_is(name, "nim")) && strchr("{\n", *after);
}

static Action *evaluation(Parser *parser, const Expr *value, Place place)
{
    Action *const action = action_new(parser, ACTION_EVALUATE, place);
    action->value = value;
    return action;
}

static bool at_action_end(Parser *parser)
{
    return scan_at_line_end(&parser->scanner) || at_attribute(parser) ||
           at_continuation(&parser->scanner);
}

// An assignment, a call, or else a delay, which it returns through `delay`.
static Action *parse_expression_statement(Parser *parser, Duration *delay)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    const char first = scan_peek(scanner);
    const Word name = scan_identifier(scanner, 1);
    const bool instantaneous = parser->context.instantaneous;
    const Expr *const expr = parse_expression(parser, instantaneous ? SPACING_LINE : SPACING_ITEMS);
    Action *const assignment = parse_assignment(parser, expr, place);
    if (assignment) {
        return assignment;
    }
    if (!instantaneous && expr->kind == EXPR_BINARY && expr->operation == OPERATOR_EQUAL) {
        FAIL(parser, expr->place, "'=' compares; write ':=' to assign");
    }
    const bool is_call = (expr->kind == EXPR_CALL || expr->kind == EXPR_METHOD) && first != '(';
    const bool is_routine = first == ':' || first == 'o' || first == 'O';
    if (is_routine && expr->kind == EXPR_CONSTANT && !instantaneous) {
        Expr *const call = expr_new(parser, EXPR_CALL, place, (Expr *[]){(Expr *)expr}, 1);
        expr_append(parser, &parser->calls, call);
        return evaluation(parser, call, place);
    }
    if (instantaneous || is_routine || (is_call && at_action_end(parser))) {
        return evaluation(parser, expr, place);
    }
    if (first == '@' && expr->kind == EXPR_CONSTANT && !value_is_number(expr->constant)) {
        refuse_directive(parser, name, place);
    }
    *delay = (Duration){expr, UNIT_BEATS};
    accept_unit(parser, &delay->unit);
    return NULL;
}

// Returns NULL after a delay, which it sets.
static Action *parse_action(Parser *parser, Duration *delay)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    const Place place = scan_place(scanner);
    if (scan_peek(scanner) == '{') {
        Action *const group = action_new(parser, ACTION_GROUP, place);
        group->body = parse_block(parser, NULL);
        parse_end_clauses(parser, group);
        return group;
    }
    Action *action = word.length ? parse_keyword_action(parser, word) : NULL;
    if (action) {
        return action;
    }
    if (scan_accept_keyword(scanner, "let")) {
        const Word next = scan_word(scanner);
        if (word_is(next, "_") || word_has_prefix(next, "_:=")) {
            return parse_action(parser, delay);
        }
        action = parse_assignment(parser, parse_operand(parser), place);
        if (!action) {
            scan_expected(scanner, "':=' and a value");
        }
    } else if (word_is(word, "_") || word_has_prefix(word, "_:=")) {
        scan_advance(scanner, 1);
        if (!scan_accept(scanner, ":=")) {
            scan_expected(scanner, "':=' and a value");
        }
        action = evaluation(parser, parse_assigned_value(parser), place);
    } else if (scan_accept_signed(scanner, "assert")) {
        action = action_new(parser, ACTION_ASSERT, place);
        action->value = parse_expression(parser, SPACING_LINE);
    } else if (at_expression(parser, word)) {
        action = parse_expression_statement(parser, delay);
    } else {
        action = parse_message(parser, false);
    }
    if (action) {
        parse_attributes(parser, action, false);
    }
    return action;
}

Block *parse_header_action(Parser *parser)
{
    Duration delay = {0};
    const ParseContext outer = parser_nest(parser);
    Block *const block = block_new(parser, scope_new(parser), NULL);
    parser->context.scope = block->scope;
    scan_accept_keyword(&parser->scanner, "let");
    const Word word = scan_word(&parser->scanner);
    block->first = at_expression(parser, word) ? parse_expression_statement(parser, &delay)
                                               : parse_message(parser, true);
    if (!block->first) {
        scan_expected(&parser->scanner, "a message, or actions in braces");
    }
    parser->context = outer;
    return block;
}

static void append_delay(Parser *parser, Duration delay, Place place)
{
    if (delay.amount) {
        Action *const wait = action_new(parser, ACTION_NOTHING, place);
        wait->delay = delay;
        append_action(parser, wait);
    }
}

// [delay] action | delay | continuation | definition | notation
static void parse_statement(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    for (Duration delay = {0};;) {
        const Word word = scan_word(scanner);
        const Place place = scan_place(scanner);
        if (delay.amount &&
            (scan_at_line_end(scanner) || at_continuation(scanner) || is_event_keyword(word))) {
            append_delay(parser, delay, delay.amount->place);
            return;
        }
        if (at_continuation(scanner) && !parser->context.instantaneous) {
            const ActionKind kind =
                scan_peek(scanner) == '=' ? ACTION_AWAIT_END : ACTION_AWAIT_DESCENDANTS;
            append_action(parser, action_new(parser, kind, place));
            scan_advance(scanner, 3);
            parser->has_delay = true;
            return;
        }
        if (delay.amount &&
            (scan_at_signed(scanner, "local") || scan_at_signed(scanner, "global") ||
             scan_at_signed(scanner, "tempovar"))) {
            append_delay(parser, delay, delay.amount->place);
            return;
        }
        if (!delay.amount &&
            (scan_peek(scanner) == '@' ? parse_directive(parser) : parse_notation(parser, word))) {
            return;
        }
        Duration next_delay = {0};
        Action *const action = parse_action(parser, &next_delay);
        if (action && !action->delay.amount) {
            action->delay = delay;
        } else {
            append_delay(parser, delay, place);
        }
        if (action) {
            finish_action(parser, action);
            return;
        }
        parser->has_delay |= parser->context.top_level;
        delay = next_delay;
    }
}

// A function may have one of these names, and is never followed by a blank and a word or a string.
static const Directive *find_placing_directive(Parser *parser)
{
    static const Directive directives[] = {
        {"at", parse_at}, {"bar", parse_bar}, {"part", parse_part}};
    Scanner *const scanner = &parser->scanner;
    if (parser->context.instantaneous || scan_peek(scanner) != '@') {
        return NULL;
    }
    const Word name = scan_identifier(scanner, 1);
    const char *after = name.bytes + name.length;
    while (blank_length(after)) {
        after += blank_length(after);
    }
    const bool has_word = identifier_length(after) || string_length(after);
    for (size_t i = 0; has_word && i < sizeof directives / sizeof *directives; ++i) {
        if (word_is(name, directives[i].name)) {
            return &directives[i];
        }
    }
    return NULL;
}

typedef enum StatementOutcome { OUTCOME_MORE, OUTCOME_CLOSED, OUTCOME_UNCLOSED } StatementOutcome;

// `closer` is 0 at the top level, and ':' in a case, which the next case or a brace ends.
static StatementOutcome parse_next(Parser *parser, char closer)
{
    Scanner *const scanner = &parser->scanner;
    const char next = scan_peek_past_lines(scanner);
    const Word word = scan_word(scanner);
    if (closer == ':' ? next == '}' || word_is(word, "case") : next == closer) {
        return OUTCOME_CLOSED;
    }
    const Directive *const placing = find_placing_directive(parser);
    if (!next || (closer && (placing || (is_event_keyword(word) && !word_is(word, "silence"))))) {
        return OUTCOME_UNCLOSED;
    }
    if (next == '}') {
        const Place place = scan_place(scanner);
        scan_advance(scanner, 1);
        scanner->cursor.open_braces += !closer;
        FAIL(parser, place, "this '}' closes nothing");
    }
    parser->lost_brace = false;
    parser->context = parser_nest(parser);
    if (!closer && is_event_keyword(word)) {
        parse_event(parser, word);
    } else if (placing) {
        scan_mark_statement(scanner);
        scan_advance(scanner, 1 + strlen(placing->name));
        placing->parse(parser);
    } else {
        parse_statement(parser);
    }
    return OUTCOME_MORE;
}

static StatementOutcome parse_next_or_recover(Parser *parser, char closer)
{
    Scanner *const scanner = &parser->scanner;
    jmp_buf *const outer = scanner->recovery;
    const ParseContext context = parser->context;
    const int32_t open_braces = scanner->cursor.open_braces;
    jmp_buf recovery;
    scanner->recovery = &recovery;
    volatile StatementOutcome outcome = OUTCOME_MORE;
    if (!setjmp(recovery)) {
        outcome = parse_next(parser, closer);
    } else {
        parser->context = context;
        scanner->gave_up |= parser->diagnostics->error_count > MAX_ERRORS;
        outcome = scanner->gave_up ? OUTCOME_UNCLOSED : OUTCOME_MORE;
        scan_skip_statement(scanner, open_braces);
    }
    scanner->recovery = outer;
    return outcome;
}

Block *parse_statements(Parser *parser, Scope *scope, char closer, Place opener)
{
    Scanner *const scanner = &parser->scanner;
    const ParseContext outer = parser_nest(parser);
    Block *const block = block_new(parser, scope ? scope : scope_new(parser), NULL);
    parser->context.scope = block->scope;
    parser->context.tail = &block->first;
    parser->context.spacing = SPACING_LINE;
    parser->context.top_level = false;
    StatementOutcome outcome = OUTCOME_MORE;
    while (outcome == OUTCOME_MORE) {
        // A lambda's parenthesis is not a place to recover at.
        outcome =
            closer == ')' ? parse_next(parser, closer) : parse_next_or_recover(parser, closer);
    }
    parser->context = outer;
    if (closer == ':') {
        return block;
    }
    if (outcome == OUTCOME_CLOSED) {
        scan_advance(scanner, 1);
    } else if (closer == ')') {
        scan_unclosed(scanner, closer, opener);
    } else if (!parser->lost_brace && !scanner->gave_up) {
        parser->lost_brace = true;
        diagnostics_error(parser->diagnostics, opener, "this brace is never closed by '}'");
        diagnostics_note(parser->diagnostics, scan_place(scanner), "%s",
                         scan_peek(scanner)
                             ? "an event cannot be inside a block, so it must close by here"
                             : "the score ends here");
    }
    scanner->cursor.open_braces -= outcome != OUTCOME_CLOSED;
    return block;
}

static Action *implicit_group(Parser *parser, Action ***tail)
{
    Action *const group = action_new(parser, ACTION_GROUP, scan_place(&parser->scanner));
    Block *const body = block_new(parser, scope_new(parser), NULL);
    group->body = body;
    *tail = &body->first;
    return group;
}

void parse_top_level(Parser *parser)
{
    while (parse_next_or_recover(parser, '\0') == OUTCOME_MORE) {
    }
}

void parse_score(Parser *parser)
{
    Score *const score = parser->score;
    declare_system_variables(parser);
    parser->notation.bpm = score->opening_bpm = 60;
    score->loading = implicit_group(parser, &parser->loading_tail);
    score->opening = implicit_group(parser, &parser->context.tail);
    parser->context.scope = score->opening->body->scope;
    parser->context.top_level = true;
    parse_top_level(parser);
    if (!parser->scanner.gave_up) {
        draw_bars(parser);
        place_cues(parser);
        resolve_names(parser);
        make_repeats_optional(parser);
        finish_wiring(parser);
    }
}
