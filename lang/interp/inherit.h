// What outlives a new start, copied from one interpreter to another of the same score.
// Thread: the one that drives the heir.
#ifndef COLLA_LANG_INTERP_INHERIT_H
#define COLLA_LANG_INTERP_INHERIT_H

#include "lang/lang.h"

// Silently drops all that `heir` was doing, and leaves it stopped. It only reads `frozen`.
void inherit_from(Interpreter *heir, const Interpreter *frozen);

#endif
