// Gives a score its bars, from `measure` labels and @bar. Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_BARS_H
#define COLLA_LANG_PARSE_BARS_H

#include "lang/parse/parser.h"

// The words from here up to a string, the word `until` or the end of the line, between blanks.
const char *parse_place_words(Parser *parser, const char *until);

// The cursor is just after `@bar`.
void parse_bar(Parser *parser);

// The next event begins a new movement, unless it is the first.
void begin_movement(Parser *parser);

// Once all events are read.
void draw_bars(Parser *parser);

// Once the events are final: where bars come again, lets the player go past them.
void make_repeats_optional(Parser *parser);

#endif
