// Variables: their declarations, and the uses that refer to them.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_SCOPE_H
#define COLLA_LANG_PARSE_SCOPE_H

#include "lang/parse/parser.h"

void declare_system_variables(Parser *parser);
Scope *scope_new(Parser *parser);
Declaration *declare_local(Parser *parser, Scope *scope, const Name *name, Place place);
// A local that no score can name.
Declaration *declare_hidden(Parser *parser, Scope *scope, Place place);
Declaration *declare_global(Parser *parser, Name *name, Place place);
Declaration *find_local(const Scope *scope, const Name *name);
Name *parse_variable_name(Parser *parser);
Name *dollar_name(Parser *parser, Word bare);
Expr *reference_new(Parser *parser, Declaration *declaration, Place place);
Expr *parse_variable(Parser *parser);
void mark_assigned(Parser *parser, const Expr *target);
void keep_history(Parser *parser, const Expr *variable);
// Makes the references in a range see the locals of a scope that was written after them.
void scope_rebind(Parser *parser, const Scope *scope, uint32_t first, uint32_t end);
// The distinct variables named since reference number `first`.
ExprList references_since(Parser *parser, uint32_t first);
Expr *mention_new(Parser *parser, const Name *name, Namespace space, Place place);

#endif
