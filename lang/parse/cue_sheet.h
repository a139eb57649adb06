// @part, which reads the notes from another file, and @at, which puts actions at a place in them.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_CUE_SHEET_H
#define COLLA_LANG_PARSE_CUE_SHEET_H

#include "lang/parse/parser.h"

// The cursor is just after the directive.
void parse_part(Parser *parser);
void parse_at(Parser *parser);

// Once the bars are drawn: gives each cue to its events. One that falls inside an event cuts that
// in two, which are tied.
void place_cues(Parser *parser);

#endif
