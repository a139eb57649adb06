// The actions that start with a keyword.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_ACTION_H
#define COLLA_LANG_PARSE_ACTION_H

#include "lang/parse/parser.h"

// Returns NULL if the word at the cursor does not start such an action.
Action *parse_keyword_action(Parser *parser, Word word);
Action *parse_whenever(Parser *parser, Action *action);
Action *parse_choice(Parser *parser, bool is_switch, Place place);
// [delay] [label], as they follow a keyword. A lone number is a label unless it can be a delay.
void parse_heading(Parser *parser, Action *action, bool legacy);
void suggest_keyword(Suggestion *suggestion);
void expect_body(Parser *parser, const char *owner);

#endif
