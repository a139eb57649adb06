// Sequences of statements and their delays, which is where the parser recovers from an error.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_STATEMENT_H
#define COLLA_LANG_PARSE_STATEMENT_H

#include "lang/parse/parser.h"

void parse_score(Parser *parser);
// Events and statements, up to the end of the text.
void parse_top_level(Parser *parser);
// Counts one more level of nesting. The caller restores the context that this returns.
ParseContext parser_nest(Parser *parser);
Action *action_new(Parser *parser, ActionKind kind, Place place);
void append_action(Parser *parser, Action *action);
Block *block_new(Parser *parser, Scope *scope, Action *first);
// `{ statement* }`, in `scope` or, if that is NULL, in a new one.
Block *parse_block(Parser *parser, Scope *scope);
Block *parse_function_block(Parser *parser, Scope *scope);
// Statements up to a closing bracket, which it takes.
Block *parse_statements(Parser *parser, Scope *scope, char closer, Place opener);
// The one action that is a curve's unbraced @action.
Block *parse_header_action(Parser *parser);

#endif
