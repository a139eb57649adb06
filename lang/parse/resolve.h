// What can only be looked up and checked once the whole score is read.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_RESOLVE_H
#define COLLA_LANG_PARSE_RESOLVE_H

#include "lang/parse/parser.h"

void resolve_names(Parser *parser);
void suggest_macro(Parser *parser, Suggestion *suggestion);
// Whether a known name is so near that it must be what was meant.
bool is_slip(const Suggestion *suggestion);
// "; did you mean NAME?", or nothing.
const char *did_you_mean(Parser *parser, const Suggestion *suggestion, const char *prefix);

#endif
