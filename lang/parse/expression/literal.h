// Tabs, maps, NIMs, lambdas and durations as they are written.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_EXPRESSION_LITERAL_H
#define COLLA_LANG_PARSE_EXPRESSION_LITERAL_H

#include "lang/parse/parser.h"

bool at_duration(Parser *parser);
Duration parse_duration(Parser *parser);
// The inside of `[4]`, `[4 s]` or `[4 #]`, and its brackets.
Duration parse_bracketed_duration(Parser *parser);
bool accept_unit(Parser *parser, DurationUnit *unit);
double parse_constant(Parser *parser, const char *what);

Expr *parse_brackets(Parser *parser);
Expr *parse_map(Parser *parser, Place place);
Expr *parse_interpolated_map(Parser *parser, Place place);
Expr *parse_nim(Parser *parser, Place place);
Expr *parse_lambda(Parser *parser);
Expr *parse_range(Parser *parser);
// Reports a constant that names no interpolation.
const Expr *checked_easing(Parser *parser, const Expr *type);

#endif
