// Starting afresh, from the top or by a fast-forward. That is done at once, or else the interpreter
// freezes, and a second one does it on another thread: see lang.h.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_SEEK_H
#define COLLA_LANG_INTERP_SEEK_H

#include "lang/interp/transport.h"

void seek_request(Interpreter *interp, const Seek *seek);

// From the top, and always at once.
void seek_start(Interpreter *interp, bool playing);

#endif
