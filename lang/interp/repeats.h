// A written-out repeat that the player leaves out. Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_REPEATS_H
#define COLLA_LANG_INTERP_REPEATS_H

#include "lang/lang.h"

// If `heard` lies past such a repeat, tells the host. Where the two ways begin alike, the listener
// follows the repeat until they part, and then reports a leap: that is made a jump, so that the
// rest of the repeat does not count as missed.
void note_skipped_repeat(Interpreter *interp, HeardEvent *heard);

#endif
