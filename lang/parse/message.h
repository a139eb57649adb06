// Messages, commands, and the declarations of OSC channels.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_MESSAGE_H
#define COLLA_LANG_PARSE_MESSAGE_H

#include "lang/parse/parser.h"

// A message that is a curve's @action also stops at a brace or an attribute of the curve.
Action *parse_message(Parser *parser, bool in_header);
Action *parse_osc_send(Parser *parser, Action *action);
Action *parse_osc_receive(Parser *parser, Action *action);
Action *parse_osc_client(Parser *parser, Action *action);
Name *parse_channel_name(Parser *parser);
// Words and strings that touch each other, as one name. NULL if none is at the cursor.
Name *parse_symbol(Parser *parser);
Name *expect_symbol(Parser *parser, const char *what);
// Reads a word that is all one number or fraction, with a unit if `unit` is not NULL.
bool word_to_number(Word word, Value *number, DurationUnit *unit);

#endif
