// Attributes and end clauses.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_ATTRIBUTES_H
#define COLLA_LANG_PARSE_ATTRIBUTES_H

#include "lang/parse/parser.h"

Attributes *attributes_of(Parser *parser, Action *action);
bool at_attribute(Parser *parser);
bool at_bare_attribute(Parser *parser);
bool at_end_clause(Parser *parser);
// Those of a compound action may span lines, and may be spelled without `@`.
void parse_attributes(Parser *parser, Action *action, bool compound);
void suggest_attribute(Suggestion *suggestion);
void parse_attribute(Parser *parser, Action *action);
void parse_end_clauses(Parser *parser, Action *action);
void set_label(Parser *parser, Action *action, Name *label);
// A handler is written ahead of the body whose local variables it sees.
void bind_handler(Parser *parser, const Action *action, const Scope *scope);
// Wraps or splits an action, as its attributes need, and appends it.
void finish_action(Parser *parser, Action *action);

#endif
