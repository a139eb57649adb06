#include "lang/parse/action.h"

#include "lang/parse/attributes.h"
#include "lang/parse/curve.h"
#include "lang/parse/definition.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/literal.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/message.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"
#include "lang/parse/wiring.h"

#include <string.h>

void expect_body(Parser *parser, const char *owner)
{
    Scanner *const scanner = &parser->scanner;
    const Cursor before = scanner->cursor;
    if (scan_peek_past_lines(scanner) != '{') {
        scanner->cursor = before;
        scan_expected(scanner, arena_format(parser->arena, "'{' to open %s", owner));
    }
}

static bool at_label(Parser *parser)
{
    return (scan_word(&parser->scanner).length || scan_at_string(&parser->scanner)) &&
           !at_bare_attribute(parser) && !at_end_clause(parser);
}

void parse_heading(Parser *parser, Action *action, bool legacy)
{
    Scanner *const scanner = &parser->scanner;
    if (at_duration(parser)) {
        const Cursor before = scanner->cursor;
        const bool is_word =
            scan_word(scanner).length && !word_has_prefix(scan_word(scanner), "expr");
        action->delay = parse_duration(parser);
        if (!legacy && is_word && !at_label(parser)) {
            action->delay = (Duration){0};
            scanner->cursor = before;
        }
    }
    if (at_label(parser)) {
        set_label(parser, action, parse_symbol(parser));
    }
}

static Action *finish_compound(Parser *parser, Action *action, Scope *scope, const char *name)
{
    parse_attributes(parser, action, true);
    parse_end_clauses(parser, action);
    expect_body(parser, name);
    if (action->kind == ACTION_WHENEVER && action->reacts) {
        Action *const evaluation = action_new(parser, ACTION_EVALUATE, action->place);
        Expr *const reaction = expr_new(parser, EXPR_BLOCK, action->place, NULL, 0);
        reaction->block = parse_function_block(parser, NULL);
        evaluation->value = reaction;
        action->body = block_new(parser, scope ? scope : scope_new(parser), evaluation);
    } else {
        action->body = parse_block(parser, scope);
    }
    parse_attributes(parser, action, false);
    const uint32_t first_reference = parser->references.count;
    parse_end_clauses(parser, action);
    if (action->kind == ACTION_GROUP) {
        bind_handler(parser, action, action->body->scope);
        scope_rebind(parser, action->body->scope, first_reference, parser->references.count);
    }
    return action;
}

// 'group' [label] attribute* block end-clause*
static Action *parse_group(Parser *parser, Action *action)
{
    parse_heading(parser, action, false);
    return finish_compound(parser, action, NULL, "the group");
}

static Action *parse_legacy_group(Parser *parser, Action *action)
{
    parse_heading(parser, action, true);
    return finish_compound(parser, action, NULL, "the group");
}

static Duration parse_period(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    if (!at_duration(parser) && (scan_peek(scanner) != '@' || at_attribute(parser))) {
        scan_expected(scanner, "the period of the loop");
    }
    return parse_duration(parser);
}

// 'loop' [delay] [label] period attribute* block end-clause*
static Action *parse_any_loop(Parser *parser, Action *action, bool legacy)
{
    Scanner *const scanner = &parser->scanner;
    if (parser->context.instantaneous) {
        if (at_duration(parser) && parse_constant(parser, "'{'") != 0) {
            FAIL(parser, action->place, "a function takes no time, so its loops have no period");
        }
        return finish_compound(parser, action, NULL, "the loop");
    }
    const Word first = scan_word(scanner);
    if (at_duration(parser)) {
        action->period = parse_duration(parser);
    }
    if (at_label(parser) && !at_duration(parser)) {
        set_label(parser, action, parse_symbol(parser));
    }
    if (!action->period.amount) {
        parse_attributes(parser, action, true);
        scan_peek_past_lines(scanner);
        action->period = parse_period(parser);
    } else if (at_duration(parser)) {
        if (legacy || action->label || !first.length) {
            action->delay = action->period;
        } else {
            set_label(parser, action, scan_name(scanner, first));
        }
        action->period = parse_period(parser);
    }
    return finish_compound(parser, action, NULL, "the loop");
}

static Action *parse_loop(Parser *parser, Action *action)
{
    return parse_any_loop(parser, action, false);
}

static Action *parse_legacy_loop(Parser *parser, Action *action)
{
    return parse_any_loop(parser, action, true);
}

// 'forall' [label] variable [',' variable] 'in' range attribute* block
static Action *parse_forall(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    if (scan_peek(scanner) != '$' && at_label(parser)) {
        set_label(parser, action, parse_symbol(parser));
    }
    Scope *const scope = scope_new(parser);
    do {
        scan_peek(scanner);
        const Place place = scan_place(scanner);
        declare_local(parser, scope, parse_variable_name(parser), place);
    } while (scope->count < 2 && scan_accept(scanner, ","));
    action->forall_variable_count = scope->count;
    if (!scan_accept_keyword(scanner, "in")) {
        scan_expected(scanner, "'in' and what to walk through");
    }
    action->value = parse_range(parser);
    return finish_compound(parser, action, scope, "the forall");
}

static void add_branch(Parser *parser, Action *choice, const Expr *test, const Block *body)
{
    ARENA_APPEND(parser->arena, choice->branches, choice->branch_count, (Branch){test, body});
}

// 'if' '(' test ')' block ('else' 'if' ...)* ['else' block]
static Action *parse_if(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    do {
        if (scan_peek_past_lines(scanner) != '(') {
            scan_expected(scanner, "a condition in parentheses");
        }
        const Expr *const test = parse_expression(parser, SPACING_LINE);
        parse_attributes(parser, action, true);
        expect_body(parser, "the branch");
        add_branch(parser, action, test, parse_block(parser, NULL));
        if (!scan_accept_keyword_past_lines(scanner, "else")) {
            return action;
        }
    } while (scan_accept_keyword_past_lines(scanner, "if"));
    expect_body(parser, "the branch");
    add_branch(parser, action, NULL, parse_block(parser, NULL));
    return action;
}

// 'switch' ['(' selector ')'] '{' ('case' test ':' statement*)* '}'
static Action *parse_switch(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    if (scan_peek(scanner) == '(' || scan_peek(scanner) == '$') {
        action->value = parse_expression(parser, SPACING_LINE);
    }
    parse_attributes(parser, action, true);
    expect_body(parser, "the switch");
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    while (scan_accept_keyword_past_lines(scanner, "case")) {
        const Expr *const test = parse_expression(parser, SPACING_LINE);
        if (!scan_accept(scanner, ":")) {
            scan_expected(scanner, "':' after the case");
        }
        add_branch(parser, action, test, parse_statements(parser, NULL, ':', opener));
    }
    expect_closer(parser, '}', opener);
    return action;
}

Action *parse_choice(Parser *parser, bool is_switch, Place place)
{
    return (is_switch ? parse_switch : parse_if)(parser, action_new(parser, ACTION_CHOOSE, place));
}

static Scope *parse_pattern_use(Parser *parser, Action *action)
{
    const Place place = scan_place(&parser->scanner);
    const Name *const name = parse_qualified_name(parser, "pattern::", "the name of a pattern");
    if (!name->pattern) {
        FAIL(parser, place, "pattern::%s is not defined before this line", name->spelling);
    }
    action->pattern = name->pattern;
    action->items = name->pattern->watched;
    Scope *const scope = scope_new(parser);
    for (uint32_t i = 0; i < name->pattern->scope->count; ++i) {
        declare_local(parser, scope, name->pattern->scope->locals[i]->name, place);
    }
    return scope;
}

// 'whenever' [label] ('(' condition ')' | pattern) attribute* block end-clause*
Action *parse_whenever(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    if (at_label(parser) && !word_has_prefix(scan_word(scanner), "pattern::")) {
        set_label(parser, action, parse_symbol(parser));
    }
    parse_attributes(parser, action, true);
    scan_peek_past_lines(scanner);
    if (word_has_prefix(scan_word(scanner), "pattern::")) {
        return finish_compound(parser, action, parse_pattern_use(parser, action), "the whenever");
    }
    const Place place = scan_place(scanner);
    const uint32_t first_reference = parser->references.count;
    if (scan_peek(scanner) != '(') {
        scan_expected(scanner, "a condition in parentheses");
    }
    Expr *const condition = parse_expression(parser, SPACING_LINE);
    action->value = condition;
    if (condition->kind == EXPR_CONSTANT && condition->constant.kind == VALUE_SYMBOL &&
        word_is((Word){condition->constant.text->bytes, condition->constant.text->length_bytes},
                "event")) {
        reference_new(parser, parser->score->globals[SYSTEM_BEAT_POS], place);
    }
    action->items = references_since(parser, first_reference);
    bool wakes = false;
    for (uint32_t i = 0; i < action->items.count; ++i) {
        const Declaration *const variable = action->items.items[i]->variable;
        wakes |= variable->scope ||
                 (variable->index >= SYSTEM_COMPUTED_COUNT && variable->index != SYSTEM_ENERGY &&
                  variable->index != SYSTEM_CONFIDENCE);
    }
    finish_compound(parser, action, NULL, "the whenever");
    if (!wakes && !(action->attributes && action->attributes->immediate)) {
        diagnostics_warning(parser->diagnostics, place,
                            "this whenever never wakes: its condition names no variable that can "
                            "be watched");
    }
    return action;
}

static Expr *parse_abort_target(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    const Place place = scan_place(scanner);
    if (strchr("$(@[", scan_peek(scanner)) || word_has_prefix(word, "::") ||
        word_has_prefix(word, "obj::") || word_is(word, "expr")) {
        return parse_expression(parser, SPACING_ITEMS);
    }
    Name *const label = expect_symbol(parser, "a label, a process or a handle to abort");
    label->is_aborted = true;
    Expr *const target = expr_constant(parser, place, name_value(label, VALUE_SYMBOL));
    expr_append(parser, &parser->aborted, target);
    return target;
}

static bool at_abort_end(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    if (scan_at_line_end(scanner) || scan_peek(scanner) == ')' || at_attribute(parser)) {
        return true;
    }
    return word_is(word, "of") || word_is(word, "==>") || word_is(word, "+=>");
}

// 'abort' [delay] target (',' target)* ['of' label] attribute*
static Action *parse_abort(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    parse_attributes(parser, action, false);
    if (at_duration(parser)) {
        const Cursor before = scanner->cursor;
        action->delay = parse_duration(parser);
        if (at_abort_end(parser) || scan_peek(scanner) == ',') {
            action->delay = (Duration){0};
            scanner->cursor = before;
        }
    }
    if (scan_at_line_end(scanner)) {
        scan_expected(scanner, "a label, a process or a handle to abort");
    }
    do {
        expr_append(parser, &action->items, parse_abort_target(parser));
        scan_accept(scanner, ",");
    } while (!at_abort_end(parser));
    if (scan_accept_keyword(scanner, "of")) {
        action->within = expect_symbol(parser, "the label of a group");
    }
    return action;
}

static Action *parse_return(Parser *parser, Action *action)
{
    action->value = scan_peek_past_lines(&parser->scanner) == '}'
                        ? expr_constant(parser, action->place, UNDEFINED)
                        : parse_expression(parser, SPACING_LINE);
    return action;
}

static Action *parse_channel_action(Parser *parser, Action *action)
{
    action->channel = parse_channel_name(parser);
    if (action->kind == ACTION_FILE_OPEN) {
        Scanner *const scanner = &parser->scanner;
        action->value = scan_word(scanner).length
                            ? expr_constant(parser, action->place,
                                            name_value(parse_symbol(parser), VALUE_STRING))
                            : parse_expression(parser, SPACING_LINE);
    }
    return action;
}

typedef struct Keyword {
    const char *word;
    Action *(*parse)(Parser *parser, Action *action);
    ActionKind kind;
    bool takes_time;
} Keyword;

static const Keyword keywords[] = {
    {"group", parse_group, ACTION_GROUP, true},
    {"gfwd", parse_legacy_group, ACTION_GROUP, true},
    {"loop", parse_loop, ACTION_LOOP, false},
    {"lfwd", parse_legacy_loop, ACTION_LOOP, true},
    {"curve", parse_curve, ACTION_CURVE, true},
    {"cfwd", parse_legacy_curve, ACTION_CURVE, true},
    {"forall", parse_forall, ACTION_FORALL, false},
    {"parfor", parse_forall, ACTION_FORALL, false},
    {"if", parse_if, ACTION_CHOOSE, false},
    {"switch", parse_switch, ACTION_CHOOSE, false},
    {"whenever", parse_whenever, ACTION_WHENEVER, true},
    {"abort", parse_abort, ACTION_ABORT, false},
    {"kill", parse_abort, ACTION_ABORT, false},
    {"return", parse_return, ACTION_RETURN, false},
    {"patch", parse_patch, ACTION_PATCH, false},
    {"oscsend", parse_osc_send, ACTION_OSC_SEND, false},
    {"oscrecv", parse_osc_receive, ACTION_OSC_RECEIVE, true},
    {"osc_client", parse_osc_client, ACTION_OSC_RECEIVE, true},
    {"oscon", parse_channel_action, ACTION_OSC_ON, false},
    {"oscoff", parse_channel_action, ACTION_OSC_OFF, false},
    {"openoutfile", parse_channel_action, ACTION_FILE_OPEN, false},
    {"closefile", parse_channel_action, ACTION_FILE_CLOSE, false},
};

enum { KEYWORD_COUNT = sizeof keywords / sizeof *keywords };

void suggest_keyword(Suggestion *suggestion)
{
    for (uint32_t i = 0; i < KEYWORD_COUNT; ++i) {
        suggestion_offer(suggestion, keywords[i].word);
    }
}

// Synthesisers have patches and switches too, so these words are receivers unless a brace follows.
static bool is_receiver_here(Parser *parser, Word word)
{
    if (word_is(word, "return")) {
        return !parser->context.instantaneous;
    }
    if (!word_is(word, "patch") && !word_is(word, "switch")) {
        return false;
    }
    const char *at = word.bytes + word.length;
    at += strcspn(at, "{@;\n");
    while (*at == '\n' || blank_length(at) || comment_length(at)) {
        at += *at == '\n' ? 1 : blank_length(at) + comment_length(at);
    }
    return *at != '{' && *at != '@';
}

Action *parse_keyword_action(Parser *parser, Word word)
{
    const Place place = scan_place(&parser->scanner);
    if (word_is(word, "else") || at_end_clause(parser)) {
        FAIL(parser, place, "'%.*s' must follow the closing brace of %s", (int)word.length,
             word.bytes, word_is(word, "else") ? "an if" : "a loop, a whenever or a group");
    }
    for (const Keyword *keyword = keywords; keyword < keywords + KEYWORD_COUNT; ++keyword) {
        if (!word_is(word, keyword->word) || is_receiver_here(parser, word)) {
            continue;
        }
        if (keyword->takes_time && parser->context.instantaneous) {
            FAIL(parser, place, "a function takes no time, so it cannot hold '%s': use a process",
                 keyword->word);
        }
        scan_advance(&parser->scanner, word.length);
        const ParseContext outer = parser_nest(parser);
        Action *const action = keyword->parse(parser, action_new(parser, keyword->kind, place));
        if (action->kind < ACTION_GROUP) {
            parse_attributes(parser, action, false);
        }
        parser->context.depth = outer.depth;
        return action;
    }
    return NULL;
}
