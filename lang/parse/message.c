#include "lang/parse/message.h"

#include "base/text.h"
#include "lang/parse/action.h"
#include "lang/parse/attributes.h"
#include "lang/parse/expression/operand.h"
#include "lang/parse/resolve.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"
#include "lang/syntax/commands.h"

#include <string.h>

bool word_to_number(Word word, Value *number, DurationUnit *unit)
{
    size_t read = word.length ? value_read_number(word.bytes, number) : 0;
    if (read && read < word.length && word.bytes[read] == '/' &&
        text_number_length(word.bytes + read + 1)) {
        Value divisor;
        read += 1 + value_read_number(word.bytes + read + 1, &divisor);
        *number = number_operate(OPERATOR_DIVIDE, *number, divisor);
    }
    if (!read || read > word.length || number->kind == VALUE_UNDEFINED) {
        return false;
    }
    const Word rest = {word.bytes + read, word.length - read};
    if (unit && (word_is(rest, "s") || word_is(rest, "ms"))) {
        *unit = rest.length == 1 ? UNIT_SECONDS : UNIT_MILLISECONDS;
        return true;
    }
    return !rest.length;
}

static Name *parse_piece(Scanner *scanner)
{
    if (scan_at_string(scanner)) {
        return scan_string(scanner);
    }
    const Word word = scan_word(scanner);
    scan_advance(scanner, word.length);
    return word.length ? scan_name(scanner, word) : NULL;
}

Name *parse_symbol(Parser *parser)
{
    enum { MAX_PIECES = 64 };
    Scanner *const scanner = &parser->scanner;
    Name *name = parse_piece(scanner);
    for (uint32_t count = 1; name && count < MAX_PIECES; ++count) {
        const Name *const piece =
            scan_peek(scanner) && !scan_follows_blank(scanner) ? parse_piece(scanner) : NULL;
        if (!piece) {
            break;
        }
        const char *const glued =
            arena_format(parser->arena, "%s%s", name->spelling, piece->spelling);
        name = scan_name(scanner, (Word){glued, strlen(glued)});
    }
    return name;
}

Name *expect_symbol(Parser *parser, const char *what)
{
    Name *const name = parse_symbol(parser);
    if (!name) {
        scan_expected(&parser->scanner, what);
    }
    return name;
}

// Prose in parentheses, such as `(second time)`, is sent as words.
static size_t prose_length(const char *text)
{
    uint32_t words = 0;
    const char *at = text + 1;
    for (; identifier_length(at += strspn(at, " \t")); at += identifier_length(at)) {
        ++words;
    }
    return *at == ')' && words > 1 ? (size_t)(at + 1 - text) : 0;
}

// A word processor turns a minus sign into a dash, and `–6` would then be sent as a word.
static void refuse_dash(Parser *parser, Word word)
{
    if (word.length > 3 && text_number_length(word.bytes + 3) &&
        (!memcmp(word.bytes, "–", 3) || !memcmp(word.bytes, "—", 3) ||
         !memcmp(word.bytes, "−", 3))) {
        scan_expected(&parser->scanner, "a number");
    }
}

static bool opens_literal(Word word)
{
    const char after = word.bytes[word.length + strspn(word.bytes + word.length, " \t")];
    if (word_is(word, "expr") || word_is(word, "map") || word_is(word, "nim")) {
        return after == '{';
    }
    if (word_is(word, "tab")) {
        return after == '[';
    }
    if (word_is(word, "-") || word_is(word, "!")) {
        return word.bytes[1] && strchr("$(@", word.bytes[1]);
    }
    if (word_has_prefix(word, "::")) {
        return word.bytes[word.length] == '(';
    }
    return word_is(word, "<undef>") || word_is(word, "true") || word_is(word, "false");
}

static Expr *parse_message_argument(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    const Place place = scan_place(scanner);
    const size_t prose = *word.bytes == '(' ? prose_length(word.bytes) : 0;
    Value number;
    if (word_to_number(word, &number, NULL)) {
        scan_advance(scanner, word.length);
        return expr_constant(parser, place, number);
    }
    if (prose) {
        scan_advance(scanner, prose);
        return expr_constant(
            parser, place, name_value(scan_name(scanner, (Word){word.bytes, prose}), VALUE_SYMBOL));
    }
    refuse_dash(parser, word);
    if (word.length ? opens_literal(word) : !scan_at_string(scanner)) {
        Expr *const operand = parse_operand(parser);
        Mention *const latest =
            parser->mention_count ? &parser->mentions[parser->mention_count - 1] : NULL;
        if (latest && latest->expr == operand) {
            latest->may_be_word = latest->space == NAMESPACE_FUNCTION;
        }
        return operand;
    }
    return expr_constant(
        parser, place, name_value(parse_symbol(parser), word.length ? VALUE_SYMBOL : VALUE_STRING));
}

static bool at_message_end(Parser *parser, bool in_header)
{
    Scanner *const scanner = &parser->scanner;
    const char next = scan_peek(scanner);
    if (scan_at_line_end(scanner) || next == '{' || at_attribute(parser) ||
        (next == ')' && parser->context.instantaneous)) {
        return true;
    }
    if (next == '=' || next == '+') {
        return word_is(scan_word(scanner), "==>") || word_is(scan_word(scanner), "+=>");
    }
    if (in_header && at_bare_attribute(parser)) {
        const Word word = scan_identifier(scanner, 0);
        return word_is(word, "grain");
    }
    return false;
}

static void check_command(Parser *parser, const Expr *word, bool must_exist)
{
    if (!word || word->kind != EXPR_CONSTANT || !value_is_text(word->constant)) {
        return;
    }
    const char *const name = word->constant.text->bytes;
    const CommandKind command = command_find(name);
    if (command == COMMAND_IGNORED) {
        diagnostics_warning(parser->diagnostics, word->place,
                            "the setting '%s' is accepted but ignored", name);
    } else if (command == COMMAND_UNKNOWN && must_exist) {
        Suggestion suggestion = {.wanted = name};
        command_suggest(&suggestion);
        diagnostics_warning(parser->diagnostics, word->place,
                            "the unknown command '%s' is ignored%s", name,
                            did_you_mean(parser, &suggestion, ""));
    }
}

static void refuse_block(Parser *parser, const Action *message)
{
    Suggestion suggestion = {.wanted = message->value->kind == EXPR_CONSTANT &&
                                               value_is_text(message->value->constant)
                                           ? message->value->constant.text->bytes
                                           : "@command"};
    suggest_keyword(&suggestion);
    FAIL(parser, message->place, "'%s' starts a message, which cannot have a block%s",
         suggestion.wanted, did_you_mean(parser, &suggestion, ""));
}

// `NTOE C4 1` is a well-formed message, but hardly what was meant.
static void warn_of_misspelt_event(Parser *parser, const Action *message, Word receiver)
{
    static const char *const keywords[] = {"NOTE", "CHORD", "TRILL", "MULTI", "EVENT"};
    if (!parser->context.top_level || !message->items.count || receiver.length < 3 ||
        receiver.length > 6 ||
        strspn(receiver.bytes, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") < receiver.length) {
        return;
    }
    Suggestion suggestion = {.wanted = message->value->constant.text->bytes};
    for (uint32_t i = 0; i < sizeof keywords / sizeof *keywords; ++i) {
        suggestion_offer(&suggestion, keywords[i]);
    }
    if (suggestion.best) {
        diagnostics_warning(parser->diagnostics, message->place, "'%s' is sent as a message%s",
                            suggestion.wanted, did_you_mean(parser, &suggestion, ""));
    }
}

// (symbol | '@command' '(' expression ')') argument* (',' argument*)*
Action *parse_message(Parser *parser, bool in_header)
{
    static const char prefix[] = "antescofo::";
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    Action *const action = action_new(parser, ACTION_MESSAGE, scan_place(scanner));
    if (scan_peek(scanner) == '@') {
        scan_advance(scanner, strlen("@command"));
        action->value = parse_parenthesized(parser);
    } else {
        const bool is_command = word_has_prefix(word, prefix);
        scan_advance(scanner, is_command ? strlen(prefix) : 0);
        const Name *const receiver = expect_symbol(parser, "an action");
        action->kind = is_command ? ACTION_COMMAND : ACTION_MESSAGE;
        action->value = expr_constant(parser, action->place, name_value(receiver, VALUE_SYMBOL));
        check_command(parser, is_command ? action->value : NULL, true);
    }
    if (scanner->cursor.at[0] == ':' && scanner->cursor.at[1] == '=') {
        FAIL(parser, action->place, "a variable starts with a dollar: write $%.*s",
             (int)word.length, word.bytes);
    }
    scan_mark_statement(scanner);
    const bool loops_back = word_is(word, COMMAND_RECEIVER);
    bool starts_message = true;
    while (!at_message_end(parser, in_header)) {
        Expr *const argument = scan_accept(scanner, ",") ? NULL : parse_message_argument(parser);
        if (argument || !at_message_end(parser, in_header)) {
            expr_append(parser, &action->items, argument);
        }
        check_command(parser, loops_back && starts_message ? argument : NULL, false);
        starts_message = !argument;
    }
    if (!in_header && scan_peek(scanner) == '{') {
        refuse_block(parser, action);
    }
    warn_of_misspelt_event(parser, action, word);
    return action;
}

Name *parse_channel_name(Parser *parser)
{
    Score *const score = parser->score;
    Name *const name = expect_symbol(parser, "a name to send messages to");
    if (!name->channel) {
        ARENA_APPEND(parser->arena, score->channel_handlers, score->channel_count, NULL);
        name->channel = score->channel_count;
    }
    return name;
}

// A string, a variable or a bare word, which a colon ends.
static Expr *parse_osc_part(Parser *parser, const char *what)
{
    Scanner *const scanner = &parser->scanner;
    Word word = scan_word(scanner);
    const Place place = scan_place(scanner);
    const char *const colon = memchr(word.bytes, ':', word.length);
    if (colon) {
        word.length = (size_t)(colon - word.bytes);
    }
    if (scan_at_line_end(scanner) || colon == word.bytes) {
        scan_expected(scanner, what);
    }
    if (!word.length || word_is(word, "expr")) {
        return parse_operand(parser);
    }
    Value value;
    if (!word_to_number(word, &value, NULL)) {
        value = name_value(scan_name(scanner, word), VALUE_STRING);
    }
    scan_advance(scanner, word.length);
    return expr_constant(parser, place, value);
}

static Expr *parse_port(Parser *parser)
{
    Expr *const port = parse_osc_part(parser, "a port number");
    if (port->kind == EXPR_CONSTANT && port->constant.kind == VALUE_INTEGER &&
        (port->constant.integer < 1 || port->constant.integer > UINT16_MAX)) {
        FAIL(parser, port->place, "a port is a number from 1 to %d", UINT16_MAX);
    }
    return port;
}

// [host] ':' port [address]
static void parse_osc_target(Parser *parser, Action *action)
{
    Scanner *const scanner = &parser->scanner;
    Expr *host = scan_peek(scanner) == ':' ? NULL : parse_osc_part(parser, "a host or ':'");
    Expr *port = NULL;
    if (scan_accept(scanner, ":") || !host ||
        !(host->kind == EXPR_CONSTANT && host->constant.kind == VALUE_INTEGER)) {
        port = parse_port(parser);
    } else {
        port = host;
        host = NULL;
    }
    const bool has_address =
        !scan_at_line_end(scanner) && scan_peek(scanner) != ',' && !at_attribute(parser);
    Score *const score = parser->score;
    if (host && host->kind == EXPR_CONSTANT && value_is_text(host->constant)) {
        ARENA_APPEND(&score->arena, score->osc_hosts, score->osc_host_count,
                     host->constant.text->bytes);
    }
    expr_append(parser, &action->items, host);
    expr_append(parser, &action->items, port);
    expr_append(parser, &action->items, has_address ? parse_osc_part(parser, "an address") : NULL);
}

// attribute* name attribute*
static void parse_channel_heading(Parser *parser, Action *action)
{
    parse_attributes(parser, action, false);
    action->channel = parse_channel_name(parser);
    parse_attributes(parser, action, false);
    scan_mark_statement(&parser->scanner);
}

// 'oscsend' heading target (',' target)*
Action *parse_osc_send(Parser *parser, Action *action)
{
    parse_channel_heading(parser, action);
    do {
        scan_peek_past_lines(&parser->scanner);
        parse_osc_target(parser, action);
    } while (scan_accept(&parser->scanner, ","));
    return action;
}

static void parse_received_variables(Parser *parser, Action *action)
{
    while (scan_peek(&parser->scanner) == '$') {
        Expr *const variable = parse_variable(parser);
        mark_assigned(parser, variable);
        expr_append(parser, &action->items, variable);
        scan_accept(&parser->scanner, ",");
    }
}

// 'oscrecv' heading port (address | '*') variable*
Action *parse_osc_receive(Parser *parser, Action *action)
{
    parse_channel_heading(parser, action);
    scan_accept(&parser->scanner, ":");
    action->value = parse_port(parser);
    action->address = parse_osc_part(parser, "an address, or * for any");
    parse_received_variables(parser, action);
    return action;
}

// 'osc_client' heading target variable*, which both sends and receives.
Action *parse_osc_client(Parser *parser, Action *action)
{
    Action *const send = action_new(parser, ACTION_OSC_SEND, action->place);
    parse_channel_heading(parser, send);
    parse_osc_target(parser, send);
    action->channel = send->channel;
    action->value = send->items.items[1];
    action->address = send->items.items[2];
    parse_received_variables(parser, action);
    parse_attributes(parser, send, false);
    action->attributes = send->attributes;
    diagnostics_warning(parser->diagnostics, action->place,
                        "osc_client sends to its host, but listens on the same port number of this "
                        "machine: replies to the sending socket are ignored");
    send->next = action;
    Action *const both = action_new(parser, ACTION_GROUP, action->place);
    both->body = block_new(parser, scope_new(parser), send);
    return both;
}
