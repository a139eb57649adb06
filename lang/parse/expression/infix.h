// Infix operators and the conditional. Operations on constant numbers are folded.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_EXPRESSION_INFIX_H
#define COLLA_LANG_PARSE_EXPRESSION_INFIX_H

#include "lang/parse/parser.h"

Expr *parse_expression(Parser *parser, Spacing spacing);

#endif
