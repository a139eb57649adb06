// Assignments, and the declarations of variables.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_ASSIGNMENT_H
#define COLLA_LANG_PARSE_ASSIGNMENT_H

#include "lang/parse/parser.h"

Action *parse_assignment(Parser *parser, const Expr *target, Place place);
const Expr *parse_assigned_value(Parser *parser);
// The cursor is just after @local, @global or @tempovar.
void parse_locals(Parser *parser);
void parse_globals(Parser *parser);
void parse_tempo_variables(Parser *parser);

#endif
