#include "lang/parse/definition.h"

#include "lang/parse/action.h"
#include "lang/parse/assignment.h"
#include "lang/parse/attributes.h"
#include "lang/parse/event.h"
#include "lang/parse/expression/infix.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/message.h"
#include "lang/parse/pattern.h"
#include "lang/parse/resolve.h"
#include "lang/parse/scan/expand.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"
#include "lang/parse/wiring.h"

#include <string.h>

Name *parse_qualified_name(Parser *parser, const char *prefix, const char *what)
{
    Scanner *const scanner = &parser->scanner;
    const size_t length = strlen(prefix);
    // A macro may give the name of a process, but `@f` names the function being defined.
    if (!(prefix[0] == '@' ? scan_peek_unexpanded(scanner) : scan_peek(scanner))) {
        scan_expected(scanner, what);
    }
    const char *const at = scanner->cursor.at;
    scan_advance(scanner, word_has_prefix((Word){at, strnlen(at, length)}, prefix) ? length : 0);
    const Word word = scan_identifier(scanner, 0);
    if (!word.length) {
        scan_expected(scanner, what);
    }
    scan_advance(scanner, word.length);
    return scan_name(scanner, word);
}

Routine *routine_new(Parser *parser, RoutineKind kind, const Name *name, Place place)
{
    Routine *const routine = NEW(parser, Routine);
    *routine = (Routine){
        .kind = kind, .index = parser->score->routine_count++, .name = name, .place = place};
    return routine;
}

// (variable | name) ['=' expression]
void parse_parameter(Parser *parser, Routine *routine, Scope *scope)
{
    Scanner *const scanner = &parser->scanner;
    const bool bare = scan_peek_past_lines(scanner) != '$';
    const Place place = scan_place(scanner);
    const Word word = scan_identifier(scanner, 0);
    scan_advance(scanner, word.length);
    const Name *const name = word.length ? dollar_name(parser, word) : parse_variable_name(parser);
    Declaration *parameter = declare_local(parser, scope, name, place);
    if (scope->count == routine->defaults.count) {
        diagnostics_warning(parser->diagnostics, place,
                            "there are two parameters called %s, and this one is ignored",
                            name->spelling);
        parameter = declare_hidden(parser, scope, place);
    }
    parameter->bare = bare;
    Expr *fallback = NULL;
    if (scan_accept_binding(scanner)) {
        const ParseContext outer = parser->context;
        parser->context.scope = scope;
        fallback = parse_expression(parser, SPACING_BRACKETS);
        parser->context = outer;
    }
    expr_append(parser, &routine->defaults, fallback);
}

// ['(' [parameter (',' parameter)*] ')']. The scope is the routine's body's.
static Block *parse_parameters(Parser *parser, Routine *routine)
{
    Scanner *const scanner = &parser->scanner;
    Block *const body = block_new(parser, scope_new(parser), NULL);
    routine->body = body;
    if (scan_peek_past_lines(scanner) == '(') {
        const Place opener = scan_place(scanner);
        scan_advance(scanner, 1);
        while (!strchr("){", scan_peek_past_lines(scanner))) {
            parse_parameter(parser, routine, body->scope);
            scan_accept_past_lines(scanner, ",");
        }
        expect_closer(parser, ')', opener);
    }
    return body;
}

static Action *parse_routine_attributes(Parser *parser, Routine *routine)
{
    Action *const heading = action_new(parser, ACTION_GROUP, routine->place);
    parser->context.scope = routine->body->scope;
    parse_attributes(parser, heading, true);
    return heading;
}

static void keep_attributes(Routine *routine, const Action *heading)
{
    routine->attributes = heading->attributes;
    routine->label = heading->label;
    routine->strategy = heading->strategy;
}

// parameters attribute* block end-clause*
static void parse_routine(Parser *parser, Routine *routine)
{
    const ParseContext outer = parser_nest(parser);
    parser->context.scope = routine->owner ? routine->owner->body->scope : NULL;
    parser->context.instantaneous = routine->kind == ROUTINE_FUNCTION;
    parser->context.definition = routine->owner ? routine->owner : routine;
    Block *const body = parse_parameters(parser, routine);
    Action *const heading = parse_routine_attributes(parser, routine);
    expect_body(parser, "the definition");
    body->first = parse_block(parser, body->scope)->first;
    if (routine->kind == ROUTINE_PROCESS) {
        parse_end_clauses(parser, heading);
        bind_handler(parser, heading, body->scope);
        keep_attributes(routine, heading);
    }
    parser->context = outer;
}

static void parse_function_definition(Parser *parser)
{
    const Place place = scan_place(&parser->scanner);
    Name *const name = parse_qualified_name(parser, "@", "the name of the function");
    name->function = routine_new(parser, ROUTINE_FUNCTION, name, place);
    parse_routine(parser, name->function);
}

static void parse_process_definition(Parser *parser)
{
    const Place place = scan_place(&parser->scanner);
    Name *const name = parse_qualified_name(parser, "::", "the name of the process");
    name->process = routine_new(parser, ROUTINE_PROCESS, name, place);
    parse_routine(parser, name->process);
}

static void parse_method(Parser *parser, Routine *object, Word clause)
{
    const Place place = scan_place(&parser->scanner);
    const bool takes_time = word_is(clause, "proc_def");
    Name *const name =
        parse_qualified_name(parser, takes_time ? "::" : "@", "the name of the method");
    Routine *const method =
        routine_new(parser, takes_time ? ROUTINE_PROCESS : ROUTINE_FUNCTION, name, place);
    method->owner = object;
    name->is_method = true;
    ARENA_APPEND(parser->arena, object->methods, object->method_count, method);
    parse_routine(parser, method);
    if (word_is(clause, "broadcast")) {
        Routine *const broadcast = routine_new(parser, ROUTINE_BROADCAST, name, place);
        broadcast->owner = object;
        broadcast->hidden = name->function;
        name->function = broadcast;
    }
}

static void parse_reaction(Parser *parser, Word clause, Place place)
{
    Action *const whenever = action_new(parser, ACTION_WHENEVER, place);
    whenever->reacts = word_is(clause, "react");
    append_action(parser, parse_whenever(parser, whenever));
}

static void parse_clause(Parser *parser, Routine *object, Action *heading)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    const Word clause = scan_identifier(scanner, scan_peek(scanner) == '@');
    if (word_is(clause, "abort")) {
        parse_attribute(parser, heading);
    } else if (word_is(clause, "fun_def") || word_is(clause, "method_def") ||
               word_is(clause, "proc_def") || word_is(clause, "broadcast")) {
        scan_advance(scanner, (size_t)(clause.bytes + clause.length - scanner->cursor.at));
        parse_method(parser, object, clause);
    } else if (word_is(clause, "whenever") || word_is(clause, "react")) {
        scan_advance(scanner, (size_t)(clause.bytes + clause.length - scanner->cursor.at));
        parse_reaction(parser, clause, place);
    } else if (word_is(clause, "init")) {
        scan_advance(scanner, (size_t)(clause.bytes + clause.length - scanner->cursor.at));
        Action *const group = action_new(parser, ACTION_GROUP, place);
        parse_attributes(parser, group, true);
        group->body = parse_block(parser, NULL);
        append_action(parser, group);
    } else if (scan_peek(scanner) != '@' || !parse_directive(parser)) {
        scan_expected(scanner, "a clause of the object, such as @local, @init or @fun_def");
    }
}

// Fields get their first values before any @init runs, wherever they are written.
static Action *fields_first(Action *action)
{
    Action *lists[2] = {NULL, NULL};
    Action **tails[2] = {&lists[0], &lists[1]};
    for (; action; action = action->next) {
        const bool is_compound = action->kind >= ACTION_GROUP;
        *tails[is_compound] = action;
        tails[is_compound] = &action->next;
    }
    *tails[1] = NULL;
    *tails[0] = lists[1];
    return lists[0];
}

// name parameters attribute* '{' clause* '}'
static void parse_object_definition(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    scan_accept(scanner, "::");
    Name *const name = parse_qualified_name(parser, "obj::", "the name of the object");
    Routine *const object = name->object = routine_new(parser, ROUTINE_OBJECT, name, place);
    const ParseContext outer = parser_nest(parser);
    parser->context =
        (ParseContext){.object = object, .definition = object, .depth = parser->context.depth};
    Block *const body = parse_parameters(parser, object);
    const uint32_t first_reference = parser->references.count;
    Action *const heading = parse_routine_attributes(parser, object);
    parser->context.tail = &body->first;
    expect_body(parser, "the object");
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    while (!strchr("}", scan_peek_past_lines(scanner)) && !is_event_keyword(scan_word(scanner))) {
        parse_clause(parser, object, heading);
    }
    expect_closer(parser, '}', opener);
    scope_rebind(parser, body->scope, first_reference, parser->references.count);
    body->first = fields_first(body->first);
    keep_attributes(object, heading);
    parser->context = outer;
}

// name '{' (symbol | string)* '}'
static void parse_track_definition(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    Score *const score = parser->score;
    Name *const name = parse_qualified_name(parser, "track::", "the name of the track");
    MessageTrack track = {.name = name};
    expect_body(parser, "the track");
    const Place opener = scan_place(scanner);
    scan_advance(scanner, 1);
    while (!strchr("}", scan_peek_past_lines(scanner))) {
        const Place place = scan_place(scanner);
        const ValueKind kind = scan_at_string(scanner) ? VALUE_STRING : VALUE_SYMBOL;
        const Name *const member = expect_symbol(parser, "a receiver, a label or a string");
        expr_append(parser, &track.members, expr_constant(parser, place, name_value(member, kind)));
        scan_accept_past_lines(scanner, ",");
    }
    expect_closer(parser, '}', opener);
    ARENA_APPEND(parser->arena, score->tracks, score->track_count, track);
    name->track = score->track_count;
}

// name ':=' callable
static void parse_message_definition(Parser *parser)
{
    const Name *const name = parse_channel_name(parser);
    if (!scan_accept(&parser->scanner, ":=")) {
        scan_expected(&parser->scanner, "':=' and a function or a process");
    }
    const ParseContext outer = parser->context;
    parser->context.scope = NULL;
    const Expr *const handler = parse_expression(parser, SPACING_LINE);
    parser->score->channel_handlers[name->channel - 1] = handler;
    parser->context = outer;
}

static Action *parse_detached_group(Parser *parser)
{
    Action *const group = action_new(parser, ACTION_GROUP, scan_place(&parser->scanner));
    const ParseContext outer = parser->context;
    parser->context = (ParseContext){.depth = outer.depth};
    group->body = parse_block(parser, NULL);
    parser->context = outer;
    return group;
}

static void parse_when_load(Parser *parser)
{
    Action *const group = parse_detached_group(parser);
    *parser->loading_tail = group;
    parser->loading_tail = &group->next;
}

static void parse_when_start(Parser *parser)
{
    Action *const group = parse_detached_group(parser);
    group->next = parser->starting;
    parser->starting = group;
}

static void parse_macro(Parser *parser)
{
    scan_macro_definition(&parser->scanner);
}

static void parse_channels(Parser *parser)
{
    do {
        parse_variable(parser);
    } while (scan_accept(&parser->scanner, ",") || scan_peek(&parser->scanner) == '$');
}

static void skip_old_dsp(Parser *parser)
{
    diagnostics_warning(parser->diagnostics, scan_place(&parser->scanner),
                        "this older form of audio declaration is ignored: use @dsp_def and patch");
    scan_advance(&parser->scanner, strcspn(parser->scanner.cursor.at, "\n"));
}

static const Directive directives[] = {
    {"local", parse_locals},
    {"global", parse_globals},
    {"tempovar", parse_tempo_variables},
    {"fun_def", parse_function_definition},
    {"proc_def", parse_process_definition},
    {"obj_def", parse_object_definition},
    {"macro_def", parse_macro},
    {"pattern_def", parse_pattern_definition},
    {"track_def", parse_track_definition},
    {"message_def", parse_message_definition},
    {"eval_when_load", parse_when_load},
    {"eval_when_start", parse_when_start},
    {"dsp_def", parse_node_definition},
    {"faust_def", parse_faust_definition},
    {"dsp_channel", parse_channels},
    {"dsp_inlet", skip_old_dsp},
    {"dsp_outlet", skip_old_dsp},
    {"dsp_link", skip_old_dsp},
    {"dsp_cvar", skip_old_dsp},
};

enum { DIRECTIVE_COUNT = sizeof directives / sizeof *directives };

bool parse_directive(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word name = scan_identifier(scanner, 1);
    for (uint32_t i = 0; i < DIRECTIVE_COUNT; ++i) {
        if (word_is(name, directives[i].name)) {
            scan_advance(scanner, 1 + name.length);
            directives[i].parse(parser);
            return true;
        }
    }
    return parse_notation(parser, (Word){name.bytes - 1, name.length + 1});
}

void refuse_directive(Parser *parser, Word name, Place place)
{
    Suggestion suggestion = {.wanted = scan_name(&parser->scanner, name)->spelling};
    if (parser->mention_count &&
        parser->mentions[parser->mention_count - 1].name->spelling == suggestion.wanted) {
        --parser->mention_count;
    }
    if (word_is(name, "at") || word_is(name, "bar") || word_is(name, "part")) {
        FAIL(parser, place,
             "@%s stands on a line of its own, as in `@part \"violin.mxl\"`, `@at bar 17` or "
             "`@bar 1 in 3/4`",
             suggestion.wanted);
    }
    for (uint32_t i = 0; i < DIRECTIVE_COUNT; ++i) {
        suggestion_offer(&suggestion, directives[i].name);
    }
    suggestion_offer(&suggestion, "insert");
    suggestion_offer(&suggestion, "part");
    suggest_macro(parser, &suggestion);
    FAIL(parser, place, "@%s is not a directive, nor a macro defined before this line%s",
         suggestion.wanted, did_you_mean(parser, &suggestion, "@"));
}
