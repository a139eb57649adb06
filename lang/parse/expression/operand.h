// The operands of an expression: names, calls, indices, members and signs.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_EXPRESSION_OPERAND_H
#define COLLA_LANG_PARSE_EXPRESSION_OPERAND_H

#include "lang/parse/parser.h"

Expr *expr_new(Parser *parser, ExprKind kind, Place place, Expr *const *operands, uint32_t count);
Expr *expr_constant(Parser *parser, Place place, Value value);
void expr_append(Parser *parser, ExprList *list, Expr *expr);
bool expr_is_number(const Expr *expr);
Expr *parse_unary(Parser *parser);

// One operand with what touches it, and no infix operator.
Expr *parse_operand(Parser *parser);
Expr *parse_parenthesized(Parser *parser);
// Takes `name =` or `$name :=`, and returns the name; else an empty word.
Word accept_argument_name(Parser *parser);
char peek_in_expression(Parser *parser);
void expect_closer(Parser *parser, char closer, Place opener);

#endif
