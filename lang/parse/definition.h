// Functions, processes, objects, tracks, and the other directives.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_DEFINITION_H
#define COLLA_LANG_PARSE_DEFINITION_H

#include "lang/parse/parser.h"

typedef struct Directive {
    const char *name;
    void (*parse)(Parser *parser);
} Directive;

// The cursor is at `@`. Returns false if no definition or declaration is there.
bool parse_directive(Parser *parser);
_Noreturn void refuse_directive(Parser *parser, Word name, Place place);
Routine *routine_new(Parser *parser, RoutineKind kind, const Name *name, Place place);
void parse_parameter(Parser *parser, Routine *routine, Scope *scope);
// An identifier after an optional prefix such as `obj::`.
Name *parse_qualified_name(Parser *parser, const char *prefix, const char *what);

#endif
