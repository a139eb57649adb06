// What the musician plays: events, and the statements between them.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_EVENT_H
#define COLLA_LANG_PARSE_EVENT_H

#include "lang/parse/parser.h"

bool is_event_keyword(Word word);
void parse_event(Parser *parser, Word keyword);
// Returns the group that the next top-level actions go into.
Action *begin_cue(Parser *parser, Place place);
void append_event(Parser *parser, const WrittenEvent *event, const Action *cue);
// BPM, TEMPO and the like. Returns false if the word starts none of them.
bool parse_notation(Parser *parser, Word word);

#endif
