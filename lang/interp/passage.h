// The passage that is being rehearsed. As its end is reached, the score stops, or starts it again.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_PASSAGE_H
#define COLLA_LANG_INTERP_PASSAGE_H

#include "lang/lang.h"

enum { PLACE_TEXT_BYTES = 256 };

typedef struct RehearsedPassage {
    bool is_set;
    bool loops;
    bool is_over; // until the next start
    double from_beat, end_beat;
    uint32_t from_event, end_event; // the first at or after each; or NO_EVENT
    // As they were given, so that a reloaded score finds them anew. Empty for its own two ends.
    char from[PLACE_TEXT_BYTES], to[PLACE_TEXT_BYTES];
} RehearsedPassage;

// False, with the problem in `end`, if a place is not found; the passage then stays as it was.
bool passage_set(Interpreter *interp, const char *from, const char *to, bool loops,
                 ScorePosition *end);

// Whether nothing but the rest of the last event lies between here and its end.
bool passage_end_is_next(const Interpreter *interp);
// Then: how long after that event's onset the passage ends, unless the player gets there first.
double passage_beats_left(const Interpreter *interp);

// Whether coming to this event would cross its end.
bool passage_ends_before(const Interpreter *interp, uint32_t event);

void passage_finish(Interpreter *interp);

#endif
