#include "lang/parse/assignment.h"

#include "lang/limits.h"
#include "lang/parse/action.h"
#include "lang/parse/event.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"

#include <string.h>

typedef enum Home { HOME_LOCAL, HOME_GLOBAL, HOME_AS_BEFORE } Home;

// What one directive says of all the variables that it lists.
typedef struct Listing {
    Home home;
    bool keeps_tempo;
    bool persistent;
} Listing;

static bool is_bare_compound(const Action *action)
{
    const bool is_guarded = action->attributes && action->attributes->guard;
    return action->kind >= ACTION_GROUP && !action->delay.amount && !is_guarded;
}

// expression | '{' statement* '}' | compound
const Expr *parse_assigned_value(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Cursor before = scanner->cursor;
    const char next = scan_peek_past_lines(scanner);
    const Place place = scan_place(scanner);
    const Word word = scan_word(scanner);
    if (is_event_keyword(word)) {
        scanner->cursor = before;
    }
    const bool compound = word_is(word, "group") || word_is(word, "loop") ||
                          word_is(word, "curve") || word_is(word, "whenever");
    if (parser->context.instantaneous || (next != '{' && !compound)) {
        return parse_expression(parser, SPACING_LINE);
    }
    Action *launched = NULL;
    if (compound) {
        launched = parse_keyword_action(parser, word);
    } else {
        launched = action_new(parser, ACTION_GROUP, place);
        launched->body = parse_block(parser, NULL);
        // Braces around one compound action are there to get the handle of that action.
        Action *const only = launched->body->first;
        if (only && !only->next && !launched->body->scope->count && is_bare_compound(only)) {
            launched = only;
        }
    }
    Expr *const launch = expr_new(parser, EXPR_LAUNCH, place, NULL, 0);
    launch->action = launched;
    return launch;
}

// (':=' | '+=' | '-=' | '*=' | '/=') value. Returns NULL if no such operator is next.
Action *parse_assignment(Parser *parser, const Expr *target, Place place)
{
    static const char updates[] = "+-*/";
    Scanner *const scanner = &parser->scanner;
    const char sign = scan_peek(scanner);
    const char *const at = scanner->cursor.at;
    const char *const update = sign ? strchr(updates, sign) : NULL;
    if ((sign != ':' && !update) || at[1] != '=' || at[2] == '>') {
        return NULL;
    }
    scan_advance(scanner, 2);
    mark_assigned(parser, target);
    Action *const action = action_new(parser, ACTION_ASSIGN, place);
    action->target = target;
    action->updates = update != NULL;
    action->operation = update ? (Operator)(update - updates) : OPERATOR_ADD;
    action->value = parse_assigned_value(parser);
    return action;
}

// [length ':']. Returns 0 if there is none.
static uint32_t parse_history_length(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    if (scan_peek_past_lines(scanner) == '$') {
        return 0;
    }
    const Place place = scan_place(scanner);
    Value length = UNDEFINED;
    scan_advance(scanner, value_read_number(scanner->cursor.at, &length));
    if (length.kind == VALUE_UNDEFINED || !scan_accept(scanner, ":")) {
        scan_expected(scanner, "a variable, such as $x");
    }
    if (value_number(length) < 1 || value_number(length) > MAX_HISTORY) {
        FAIL(parser, place, "a history holds from 1 to %d values", MAX_HISTORY);
    }
    return (uint32_t)value_number(length);
}

// ['(' tempo [',' beats] ')']
static void parse_tempo_settings(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    if (scan_peek(scanner) != '(') {
        return;
    }
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    do {
        expr_append(parser, &action->items, parse_expression(parser, SPACING_BRACKETS));
    } while (action->items.count < 2 && scan_accept_past_lines(scanner, ","));
    expect_closer(parser, ')', opener);
}

// [length ':'] variable [settings] ['@persistent'] [':=' value] ['@persistent']
static Declaration *parse_declaration(Parser *parser, Listing *listing)
{
    Scanner *const scanner = &parser->scanner;
    const uint32_t history = parse_history_length(parser);
    scan_peek(scanner);
    const Place place = scan_place(scanner);
    Name *const name = parse_variable_name(parser);
    Action *action = listing->keeps_tempo ? action_new(parser, ACTION_TEMPO_VARIABLE, place) : NULL;
    if (action) {
        parse_tempo_settings(parser, action);
    }
    listing->persistent |= scan_accept_signed(scanner, "persistent");
    if (scan_accept_binding(scanner)) {
        if (!action) {
            action = action_new(parser, ACTION_ASSIGN, place);
        }
        action->value = parse_assigned_value(parser);
    }
    listing->persistent |= scan_accept_signed(scanner, "persistent");

    Scope *const scope = parser->context.scope;
    Declaration *variable = NULL;
    if (listing->home == HOME_LOCAL) {
        variable = declare_local(parser, scope, name, place);
    } else if (listing->home == HOME_AS_BEFORE) {
        variable = find_local(scope, name);
    }
    if (!variable) {
        variable = declare_global(parser, name, place);
    }
    variable->assigned |= !variable->scope && variable->index >= SYSTEM_COUNT;
    if (history) {
        variable->history = history;
    }
    if (action) {
        action->strategy = STRATEGY_GLOBAL;
        action->target = reference_new(parser, variable, place);
        mark_assigned(parser, action->target);
        append_action(parser, action);
    }
    return variable;
}

// ['@persistent'] ['@tempovar'] declaration ([','] declaration)*
static void parse_listing(Parser *parser, Listing listing)
{
    Scanner *const scanner = &parser->scanner;
    Declaration **variables = NULL;
    uint32_t count = 0;
    listing.persistent = scan_accept_signed(scanner, "persistent");
    listing.keeps_tempo |= scan_accept_signed(scanner, "tempovar");
    for (bool more = true; more;) {
        Declaration *const variable = parse_declaration(parser, &listing);
        ARENA_APPEND(parser->arena, variables, count, variable);
        more = scan_accept_past_lines(scanner, ",")
                   ? scan_peek_past_lines(scanner) != '}' && !scan_at_signed(scanner, "persistent")
                   : scan_peek(scanner) == '$';
    }
    listing.persistent |= scan_accept_signed(scanner, "persistent");
    for (uint32_t i = 0; i < count; ++i) {
        variables[i]->persistent |= listing.persistent && !variables[i]->scope;
    }
}

void parse_locals(Parser *parser)
{
    parse_listing(parser, (Listing){.home = HOME_LOCAL});
}

void parse_globals(Parser *parser)
{
    parse_listing(parser, (Listing){.home = HOME_GLOBAL});
}

void parse_tempo_variables(Parser *parser)
{
    parse_listing(parser, (Listing){.home = HOME_AS_BEFORE, .keeps_tempo = true});
}
