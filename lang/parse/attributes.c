#include "lang/parse/attributes.h"

#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/literal.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/message.h"
#include "lang/parse/resolve.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"

#include <string.h>

typedef enum AttributeKind {
    // These take a value.
    ATTRIBUTE_LABEL,
    ATTRIBUTE_TEMPO,
    ATTRIBUTE_SYNC,
    ATTRIBUTE_TARGET,
    ATTRIBUTE_LATENCY,
    ATTRIBUTE_GRAIN,
    ATTRIBUTE_FADE,
    ATTRIBUTE_REFRACTORY,
    ATTRIBUTE_ACTION,
    ATTRIBUTE_ABORT,
    ATTRIBUTE_GUARD,
    ATTRIBUTE_IGNORED_VALUE,
    // These take none.
    ATTRIBUTE_LOCAL,
    ATTRIBUTE_GLOBAL,
    ATTRIBUTE_TIGHT,
    ATTRIBUTE_LOOSE,
    ATTRIBUTE_CONSERVATIVE,
    ATTRIBUTE_PROGRESSIVE,
    ATTRIBUTE_ANTE,
    ATTRIBUTE_POST,
    ATTRIBUTE_NOREC,
    ATTRIBUTE_REC_IF_ALIVE,
    ATTRIBUTE_EXCLUSIVE,
    ATTRIBUTE_IMMEDIATE,
    ATTRIBUTE_OVERRIDE,
    ATTRIBUTE_PERSISTENT,
    ATTRIBUTE_RESTORE,
    ATTRIBUTE_IGNORED
} AttributeKind;

typedef struct Attribute {
    const char *name;
    AttributeKind kind;
    uint32_t only_on; // a bit for each ActionKind that it affects; 0 for all
} Attribute;

#define ON(kind) (1U << (uint32_t)ACTION_##kind)

static const Attribute attributes[] = {
    {"local", ATTRIBUTE_LOCAL, 0},
    {"tight", ATTRIBUTE_TIGHT, 0},
    {"label", ATTRIBUTE_LABEL, 0},
    {"name", ATTRIBUTE_LABEL, 0},
    {"tempo", ATTRIBUTE_TEMPO, 0},
    {"sync", ATTRIBUTE_SYNC, 0},
    {"target", ATTRIBUTE_TARGET, 0},
    {"latency", ATTRIBUTE_LATENCY, 0},
    {"grain", ATTRIBUTE_GRAIN, ON(CURVE)},
    {"fade", ATTRIBUTE_FADE, ON(PATCH)},
    {"refractory", ATTRIBUTE_REFRACTORY, ON(WHENEVER)},
    {"action", ATTRIBUTE_ACTION, ON(CURVE)},
    {"abort", ATTRIBUTE_ABORT, 0},
    {"guard", ATTRIBUTE_GUARD, 0},
    {"global", ATTRIBUTE_GLOBAL, 0},
    {"loose", ATTRIBUTE_LOOSE, 0},
    {"conservative", ATTRIBUTE_CONSERVATIVE, 0},
    {"progressive", ATTRIBUTE_PROGRESSIVE, 0},
    {"ante", ATTRIBUTE_ANTE, 0},
    {"post", ATTRIBUTE_POST, 0},
    {"norec", ATTRIBUTE_NOREC, ON(ABORT)},
    {"rec_if_alive", ATTRIBUTE_REC_IF_ALIVE, ON(ABORT)},
    {"exclusive", ATTRIBUTE_EXCLUSIVE, ON(LOOP) | ON(WHENEVER) | ON(GROUP) | ON(CURVE)},
    {"immediate", ATTRIBUTE_IMMEDIATE, ON(WHENEVER)},
    {"override", ATTRIBUTE_OVERRIDE, ON(WHENEVER)},
    {"persistent", ATTRIBUTE_PERSISTENT, ON(OSC_SEND) | ON(OSC_RECEIVE)},
    {"restore", ATTRIBUTE_RESTORE, ON(OSC_SEND)},
    {"coef", ATTRIBUTE_IGNORED_VALUE, 0},
    {"type", ATTRIBUTE_IGNORED_VALUE, 0},
    {"priority", ATTRIBUTE_IGNORED_VALUE, 0},
    {"staticscope", ATTRIBUTE_IGNORED, 0},
    {"modulate", ATTRIBUTE_IGNORED, 0},
    {"is_tight", ATTRIBUTE_TIGHT, 0},
};

enum { ATTRIBUTE_COUNT = sizeof attributes / sizeof *attributes };

Attributes *attributes_of(Parser *parser, Action *action)
{
    if (!action->attributes) {
        action->attributes = NEW(parser, Attributes);
    }
    return (Attributes *)action->attributes;
}

static const Attribute *find_attribute(Word name)
{
    for (uint32_t i = 0; i < ATTRIBUTE_COUNT; ++i) {
        if (word_is(name, attributes[i].name)) {
            return &attributes[i];
        }
    }
    return NULL;
}

bool at_attribute(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    if (scan_peek(scanner) != '@') {
        return false;
    }
    const Word word = scan_identifier(scanner, 1);
    const Name *const name = name_find(&parser->score->names, word.bytes, word.length);
    const Attribute *const attribute = find_attribute(word);
    if (!attribute || !name || !name->function) {
        return attribute != NULL;
    }
    // Scores from before @restore may pass a function of that name around.
    return word.bytes[word.length] != '(' && attribute->kind != ATTRIBUTE_RESTORE;
}

bool at_bare_attribute(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    const Word name = {word.bytes, word.length ? identifier_length(word.bytes) : 0};
    const Attribute *const attribute = find_attribute(name);
    if (!attribute || attribute->kind > ATTRIBUTE_LOOSE) {
        return false;
    }
    const char *const after = name.bytes + name.length + strspn(name.bytes + name.length, " \t");
    return attribute->kind >= ATTRIBUTE_LOCAL ? name.length == word.length
                                              : after[after[0] == ':'] == '=';
}

void set_label(Parser *parser, Action *action, Name *label)
{
    Score *const score = parser->score;
    if (!label->label) {
        ARENA_APPEND(parser->arena, score->labelled, score->label_count, action);
        label->label = score->label_count;
    }
    action->label = label;
}

// '[' window ']' | '{' label* '}'
static void parse_target(Parser *parser, Attributes *into)
{
    Scanner *const scanner = &parser->scanner;
    into->sync = SYNC_TARGET;
    if (scan_peek(scanner) != '{') {
        into->window =
            at_duration(parser) ? parse_duration(parser) : parse_bracketed_duration(parser);
        return;
    }
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    while (scan_peek_past_lines(scanner) != '}') {
        const Place place = scan_place(scanner);
        scan_advance(scanner, scan_peek(scanner) == '$');
        const Name *const label = expect_symbol(parser, "the label of an event");
        expr_append(parser, &into->targets,
                    expr_constant(parser, place, name_value(label, VALUE_SYMBOL)));
        ARENA_APPEND(parser->arena, parser->jumps, parser->jump_count,
                     (Jump){NO_EVENT, label, place});
        scan_accept(scanner, ",");
    }
    expect_closer(parser, '}', opener);
}

static const Block *parse_sampled(Parser *parser)
{
    if (scan_peek_past_lines(&parser->scanner) == '{') {
        return parse_block(parser, NULL);
    }
    return parse_header_action(parser);
}

static void parse_value(Parser *parser, Action *action, AttributeKind kind)
{
    Scanner *const scanner = &parser->scanner;
    scan_accept_binding(scanner);
    if (kind == ATTRIBUTE_LABEL) {
        set_label(parser, action, expect_symbol(parser, "a label"));
        return;
    }
    Attributes *const into = attributes_of(parser, action);
    const uint32_t first_reference = parser->references.count;
    switch (kind) {
    case ATTRIBUTE_TEMPO:
        into->tempo = parse_expression(parser, SPACING_LINE);
        into->tempo_inputs = references_since(parser, first_reference);
        break;
    case ATTRIBUTE_SYNC:
        into->tempo_source = parse_operand(parser);
        if (into->tempo_source->kind != EXPR_VARIABLE) {
            FAIL(parser, into->tempo_source->place, "@sync needs a tempo variable, such as $tap");
        }
        break;
    case ATTRIBUTE_TARGET: parse_target(parser, into); break;
    case ATTRIBUTE_LATENCY: into->latency = parse_duration(parser); break;
    case ATTRIBUTE_GRAIN: into->grain = parse_duration(parser); break;
    case ATTRIBUTE_FADE: into->fade = parse_duration(parser); break;
    case ATTRIBUTE_REFRACTORY: into->refractory = parse_duration(parser); break;
    case ATTRIBUTE_ACTION: into->sampled = parse_sampled(parser); break;
    case ATTRIBUTE_GUARD: into->guard = parse_expression(parser, SPACING_ITEMS); break;
    case ATTRIBUTE_ABORT:
        // One level in, like the body whose variables it will see.
        parser->context.scope = scope_new(parser);
        into->handler = parse_block(parser, NULL);
        parser->context.scope = parser->context.scope->parent;
        into->handler_references[0] = first_reference;
        into->handler_references[1] = parser->references.count;
        break;
    default: parse_duration(parser); break;
    }
}

static void set_flag(Parser *parser, Action *action, AttributeKind kind)
{
    if (kind == ATTRIBUTE_LOCAL || kind == ATTRIBUTE_GLOBAL) {
        action->strategy = kind == ATTRIBUTE_LOCAL ? STRATEGY_LOCAL : STRATEGY_GLOBAL;
        return;
    }
    Attributes *const into = attributes_of(parser, action);
    switch (kind) {
    case ATTRIBUTE_TIGHT: into->sync = SYNC_TIGHT; break;
    case ATTRIBUTE_LOOSE: into->sync = SYNC_LOOSE; break;
    case ATTRIBUTE_CONSERVATIVE: into->forecast = FORECAST_CONSERVATIVE; break;
    case ATTRIBUTE_PROGRESSIVE: into->forecast = FORECAST_PROGRESSIVE; break;
    case ATTRIBUTE_ANTE: into->arrival = ARRIVAL_ANTE; break;
    case ATTRIBUTE_POST: into->arrival = ARRIVAL_POST; break;
    case ATTRIBUTE_NOREC: into->reach = REACH_SELF; break;
    case ATTRIBUTE_REC_IF_ALIVE: into->reach = REACH_IF_ALIVE; break;
    case ATTRIBUTE_EXCLUSIVE: into->exclusive = true; break;
    case ATTRIBUTE_IMMEDIATE: into->immediate = true; break;
    case ATTRIBUTE_OVERRIDE: into->override = true; break;
    case ATTRIBUTE_PERSISTENT: into->persistent = true; break;
    case ATTRIBUTE_RESTORE: into->restores = true; break;
    default: break;
    }
}

void suggest_attribute(Suggestion *suggestion)
{
    for (uint32_t i = 0; i < ATTRIBUTE_COUNT; ++i) {
        suggestion_offer(suggestion, attributes[i].name);
    }
}

// One that is like none of ours may be newer than we are, and is no slip.
static void skip_unknown_attribute(Parser *parser, Word name, Place place)
{
    Scanner *const scanner = &parser->scanner;
    Suggestion suggestion = {.wanted = scan_name(scanner, name)->spelling};
    suggest_attribute(&suggestion);
    if (is_slip(&suggestion) || !name.length) {
        FAIL(parser, place, "unknown attribute @%s%s", suggestion.wanted,
             did_you_mean(parser, &suggestion, "@"));
    }
    diagnostics_warning(parser->diagnostics, place, "the unknown attribute @%s is ignored%s",
                        suggestion.wanted, did_you_mean(parser, &suggestion, "@"));
    if (scan_accept_binding(scanner) || at_duration(parser) || scan_at_string(scanner)) {
        parse_duration(parser);
    }
}

void parse_attribute(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    const bool has_sign = scan_peek(scanner) == '@';
    const Word word = scan_identifier(scanner, has_sign);
    const Attribute *const attribute = find_attribute(word);
    scan_advance(scanner, has_sign + word.length);
    if (!attribute) {
        skip_unknown_attribute(parser, word, place);
        return;
    }
    if (attribute->kind == ATTRIBUTE_IGNORED || attribute->kind == ATTRIBUTE_IGNORED_VALUE ||
        (attribute->only_on && !(attribute->only_on >> action->kind & 1U))) {
        diagnostics_warning(parser->diagnostics, place, "@%s has no effect here, and is ignored",
                            attribute->name);
    }
    if (attribute->kind < ATTRIBUTE_LOCAL) {
        parse_value(parser, action, attribute->kind);
    } else {
        set_flag(parser, action, attribute->kind);
    }
}

// What follows an action on its line may be the next action, if a macro put it there.
static bool at_declaration(Scanner *scanner, const Action *action)
{
    const Word word = scan_identifier(scanner, 1);
    const char *const after = word.bytes + word.length;
    if (!(word_is(word, "local") || word_is(word, "global")) ||
        after[strspn(after, " \t")] != '$') {
        return false;
    }
    switch (action->kind) {
    case ACTION_OSC_SEND:
    case ACTION_OSC_RECEIVE:
    case ACTION_LOOP: return false;
    case ACTION_ABORT: return action->items.count > 0;
    default: return true;
    }
}

bool at_end_clause(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_peek(scanner) == '@' ? scan_identifier(scanner, 1) : scan_word(scanner);
    return word_is(word, "during") || word_is(word, "until") || word_is(word, "while");
}

void parse_attributes(Parser *parser, Action *action, bool compound)
{
    Scanner *const scanner = &parser->scanner;
    for (bool after_comma = false;;) {
        const Cursor before = scanner->cursor;
        const char next =
            (char)(compound || after_comma ? scan_peek_past_lines(scanner) : scan_peek(scanner));
        after_comma = next == ',';
        if (after_comma) {
            scan_advance(scanner, 1);
            continue;
        }
        const Word word = scan_identifier(scanner, next == '@');
        const bool unknown =
            next == '@' && compound && word.bytes[word.length] != '(' && !at_end_clause(parser);
        const bool is_attribute =
            unknown || at_attribute(parser) || (compound && at_bare_attribute(parser));
        if (is_attribute && !(next == '@' && at_declaration(scanner, action))) {
            parse_attribute(parser, action);
        } else {
            scanner->cursor = before;
            return;
        }
    }
}

// ('until' condition | 'while' condition | 'during' '[' length ']')*
void parse_end_clauses(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    for (;;) {
        const Cursor before = scanner->cursor;
        const bool has_sign = scan_peek_past_lines(scanner) == '@';
        const Place place = scan_place(scanner);
        const Word word = scan_identifier(scanner, has_sign);
        if (!at_end_clause(parser)) {
            scanner->cursor = before;
            return;
        }
        scan_advance(scanner, has_sign + word.length);
        Attributes *const into = attributes_of(parser, action);
        if (word_is(word, "during") ? into->during.amount != NULL : into->until != NULL) {
            FAIL(parser, place, "a block takes one 'during', and one 'until' or 'while'");
        }
        if (word_is(word, "during")) {
            into->during =
                at_duration(parser) ? parse_duration(parser) : parse_bracketed_duration(parser);
        } else {
            scan_peek_past_lines(scanner);
            Expr *const condition = parse_expression(parser, SPACING_ITEMS);
            into->until = word_is(word, "until")
                              ? condition
                              : expr_new(parser, EXPR_NOT, place, (Expr *[]){condition}, 1);
        }
    }
}

void bind_handler(Parser *parser, const Action *action, const Scope *scope)
{
    if (action->attributes && action->attributes->handler) {
        const uint32_t *const range = action->attributes->handler_references;
        scope_rebind(parser, scope, range[0], range[1]);
    }
}

// Only a compound action has a clock, so an atomic one with such attributes gets a group.
static Action *wrap_in_group(Parser *parser, Action *action)
{
    Action *const group = NEW(parser, Action);
    *group = (Action){.kind = ACTION_GROUP,
                      .strategy = action->strategy,
                      .order = action->order,
                      .place = action->place,
                      .delay = action->delay,
                      .label = action->kind == ACTION_PATCH ? NULL : action->label,
                      .attributes = action->attributes,
                      .body = block_new(parser, scope_new(parser), action)};
    ARENA_APPEND(parser->arena, parser->wrappers, parser->wrapper_count, group);
    Attributes *const rest = NEW(parser, Attributes);
    *rest = (Attributes){.reach = action->attributes->reach,
                         .fade = action->attributes->fade,
                         .persistent = action->attributes->persistent,
                         .restores = action->attributes->restores};
    action->attributes = rest;
    action->delay = (Duration){0};
    action->strategy = STRATEGY_INHERITED;
    return group;
}

// To run ahead of its own delay, a group starts at once and keeps that delay inside.
static void append_early(Parser *parser, Action *group)
{
    Action *const inside = action_new(parser, ACTION_NOTHING, group->place);
    Action *const after = action_new(parser, ACTION_NOTHING, group->place);
    inside->order = group->order;
    inside->delay = after->delay = group->delay;
    inside->next = group->body->first;
    group->body = block_new(parser, group->body->scope, inside);
    group->delay = (Duration){0};
    append_action(parser, group);
    append_action(parser, after);
}

static bool needs_a_task(const Attributes *set)
{
    const bool follows = set->sync || set->forecast || set->arrival || set->tempo_source;
    return follows || set->tempo || set->latency.amount || set->handler;
}

// Whether its delay is constant, and would mean the same inside the group as before it.
static bool has_movable_delay(const Action *action, const Attributes *set)
{
    if (action->kind != ACTION_GROUP || !action->delay.amount ||
        action->delay.amount->kind != EXPR_CONSTANT) {
        return false;
    }
    return !set->tempo && !set->tempo_source && !set->guard && !set->during.amount;
}

void finish_action(Parser *parser, Action *action)
{
    const Attributes *const set = action->attributes;
    parser->has_delay |= parser->context.top_level && action->delay.amount;
    if (set && action->kind < ACTION_GROUP && !parser->context.instantaneous && needs_a_task(set)) {
        action = wrap_in_group(parser, action);
    }
    if (set && set->latency.amount && has_movable_delay(action, set)) {
        append_early(parser, action);
    } else {
        append_action(parser, action);
    }
}
