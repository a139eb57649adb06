#include "lang/parse/scope.h"

#include "lang/limits.h"
#include "lang/parse/expression/operand.h"

#include <string.h>

void declare_system_variables(Parser *parser)
{
    static const char *const names[SYSTEM_COUNT] = {[SYSTEM_NOW] = "$NOW",
                                                    [SYSTEM_RNOW] = "$RNOW",
                                                    [SYSTEM_RCNOW] = "$RCNOW",
                                                    [SYSTEM_LOCAL_TEMPO] = "$LOCAL_TEMPO",
                                                    [SYSTEM_MYSELF] = "$MYSELF",
                                                    [SYSTEM_THISOBJ] = "$THISOBJ",
                                                    [SYSTEM_RT_TEMPO] = "$RT_TEMPO",
                                                    [SYSTEM_SCORE_TEMPO] = "$SCORE_TEMPO",
                                                    [SYSTEM_BEAT_POS] = "$BEAT_POS",
                                                    [SYSTEM_DURATION] = "$DURATION",
                                                    [SYSTEM_LAST_EVENT_LABEL] = "$LAST_EVENT_LABEL",
                                                    [SYSTEM_PITCH] = "$PITCH",
                                                    [SYSTEM_FIRST_DETECTED_EVENT] =
                                                        "$FIRST_DETECTED_EVENT",
                                                    [SYSTEM_JUMP_UPDATED] = "$JUMP_UPDATED",
                                                    [SYSTEM_ENERGY] = "$ENERGY",
                                                    [SYSTEM_CONFIDENCE] = "$CONFIDENCE",
                                                    [SYSTEM_APPROX_RATIO] = "$APPROX_RATIO"};
    for (uint32_t i = 0; i < SYSTEM_COUNT; ++i) {
        Name *const name = scan_name(&parser->scanner, (Word){names[i], strlen(names[i])});
        declare_global(parser, name, (Place){0});
    }
}

Scope *scope_new(Parser *parser)
{
    Scope *const scope = NEW(parser, Scope);
    scope->parent = parser->context.scope;
    scope->level = scope->parent ? scope->parent->level + 1 : 1;
    return scope;
}

static Declaration *declaration_new(Parser *parser, const Name *name, Place place)
{
    Declaration *const declaration = NEW(parser, Declaration);
    *declaration = (Declaration){.name = name, .place = place};
    if (name->spelling[0] == '$' && name->spelling[1] == '$') {
        Score *const score = parser->score;
        ARENA_APPEND(parser->arena, score->signals, score->wiring.signal_count, declaration);
        declaration->signal = score->wiring.signal_count;
    }
    return declaration;
}

static Declaration *find_in(const Scope *scope, const Name *name)
{
    for (uint32_t i = 0; i < scope->count; ++i) {
        if (scope->locals[i]->name == name) {
            return scope->locals[i];
        }
    }
    return NULL;
}

Declaration *find_local(const Scope *scope, const Name *name)
{
    Declaration *found = NULL;
    for (; scope && !found; scope = scope->parent) {
        found = find_in(scope, name);
    }
    return found;
}

Declaration *declare_local(Parser *parser, Scope *scope, const Name *name, Place place)
{
    Declaration *declaration = find_in(scope, name);
    if (declaration) {
        return declaration;
    }
    if (scope->count == MAX_LOCALS) {
        scan_give_up(&parser->scanner, place, "a block is limited to %d local variables",
                     MAX_LOCALS);
    }
    declaration = declaration_new(parser, name, place);
    declaration->scope = scope;
    declaration->index = scope->count;
    ARENA_APPEND(parser->arena, scope->locals, scope->count, declaration);
    return declaration;
}

Declaration *declare_hidden(Parser *parser, Scope *scope, Place place)
{
    const char *const text = arena_format(parser->arena, "hidden %u", scope->count);
    return declare_local(parser, scope, scan_name(&parser->scanner, (Word){text, strlen(text)}),
                         place);
}

Declaration *declare_global(Parser *parser, Name *name, Place place)
{
    if (!name->global) {
        Score *const score = parser->score;
        name->global = declaration_new(parser, name, place);
        name->global->index = score->global_count;
        ARENA_APPEND(parser->arena, score->globals, score->global_count, name->global);
    }
    return name->global;
}

Name *parse_variable_name(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    if (peek_in_expression(parser) != '$') {
        scan_expected(scanner, "a variable, such as $x");
    }
    const size_t dollars = scanner->cursor.at[1] == '$' ? 2 : 1;
    const Word word = {scanner->cursor.at, dollars + scan_identifier(scanner, dollars).length};
    scan_advance(scanner, word.length);
    if (word.length > dollars) {
        return scan_name(scanner, word);
    }
    // As in $@UID(x).
    const bool expands = *scanner->cursor.at == '@' && scan_peek(scanner);
    const Word rest = scan_identifier(scanner, 0);
    if (!expands || !rest.length) {
        scan_expected(scanner, "the name of a variable just after '$'");
    }
    scan_advance(scanner, rest.length);
    return dollar_name(parser, rest);
}

Name *dollar_name(Parser *parser, Word bare)
{
    const char *const text = arena_format(parser->arena, "$%.*s", (int)bare.length, bare.bytes);
    return scan_name(&parser->scanner, (Word){text, bare.length + 1});
}

Expr *reference_new(Parser *parser, Declaration *declaration, Place place)
{
    Expr *const expr = expr_new(parser, EXPR_VARIABLE, place, NULL, 0);
    expr->variable = declaration;
    expr_append(parser, &parser->references, expr);
    return expr;
}

Expr *parse_variable(Parser *parser)
{
    peek_in_expression(parser);
    const Place place = scan_place(&parser->scanner);
    Name *const name = parse_variable_name(parser);
    Declaration *const local = find_local(parser->context.scope, name);
    return reference_new(parser, local ? local : declare_global(parser, name, place), place);
}

void mark_assigned(Parser *parser, const Expr *target)
{
    if (target->kind == EXPR_VARIABLE) {
        Declaration *const variable = target->variable;
        if (!variable->scope && variable->index < SYSTEM_APPROX_RATIO) {
            FAIL(parser, target->place, "%s is set by the system, and a score cannot assign it",
                 variable->name->spelling);
        }
        variable->assigned = true;
    } else if (target->kind != EXPR_INDEX && target->kind != EXPR_FIELD &&
               target->kind != EXPR_TEMPO_FIELD &&
               !(target->kind == EXPR_CALL && target->count == 2)) {
        FAIL(parser, target->place, "only a variable, an element or a field can be assigned");
    }
}

void keep_history(Parser *parser, const Expr *variable)
{
    if (variable->kind != EXPR_VARIABLE) {
        FAIL(parser, variable->place, "only a variable has a history");
    }
    if (!variable->variable->history) {
        variable->variable->history = DEFAULT_HISTORY;
    }
}

void scope_rebind(Parser *parser, const Scope *scope, uint32_t first, uint32_t end)
{
    for (uint32_t i = first; scope->count && i < end; ++i) {
        Expr *const use = parser->references.items[i];
        const Declaration *const old = use->variable;
        Declaration *const local =
            !old->scope || old->scope->level < scope->level ? find_in(scope, old->name) : NULL;
        if (local) {
            if (!local->history) {
                local->history = old->history;
            }
            use->variable = local;
        }
    }
}

ExprList references_since(Parser *parser, uint32_t first)
{
    ExprList distinct = {0};
    for (uint32_t i = first; i < parser->references.count; ++i) {
        Expr *const use = parser->references.items[i];
        const Scope *const scope = use->variable->scope;
        bool wanted =
            !scope || find_local(parser->context.scope, use->variable->name) == use->variable;
        for (uint32_t j = 0; wanted && j < distinct.count; ++j) {
            wanted = distinct.items[j]->variable != use->variable;
        }
        if (wanted && distinct.count == MAX_LOCALS) {
            FAIL(parser, use->place, "a condition is limited to %d variables", MAX_LOCALS);
        }
        if (wanted) {
            expr_append(parser, &distinct, use);
        }
    }
    return distinct;
}

Expr *mention_new(Parser *parser, const Name *name, Namespace space, Place place)
{
    Expr *const expr = expr_constant(parser, place, UNDEFINED);

    const Mention mention = {.expr = expr,
                             .name = name,
                             .space = space,
                             .object = parser->context.object,
                             .within = parser->context.definition};
    ARENA_APPEND(parser->arena, parser->mentions, parser->mention_count, mention);
    return expr;
}
