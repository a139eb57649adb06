// Audio nodes and patches, as base/exchange/wiring.h describes them.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_WIRING_H
#define COLLA_LANG_PARSE_WIRING_H

#include "lang/parse/parser.h"

void parse_node_definition(Parser *parser);
void parse_faust_definition(Parser *parser);
Action *parse_patch(Parser *parser, Action *action);
void finish_wiring(Parser *parser);

#endif
