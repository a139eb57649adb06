// The definitions of temporal patterns.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_PATTERN_H
#define COLLA_LANG_PARSE_PATTERN_H

#include "lang/parse/parser.h"

void parse_pattern_definition(Parser *parser);

#endif
