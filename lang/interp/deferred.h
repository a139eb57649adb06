// Keeps what @eval_when_load sends, until there is an audio thread to deliver it on.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_DEFERRED_H
#define COLLA_LANG_INTERP_DEFERRED_H

#include "lang/lang.h"

typedef struct DeferredCalls DeferredCalls;

// Stands in for the host at load: warnings go to `diagnostics`, and the rest is kept.
void deferred_begin(Interpreter *interp, Diagnostics *diagnostics);
void deferred_end(Interpreter *interp);
void deferred_deliver(Interpreter *interp);

#endif
