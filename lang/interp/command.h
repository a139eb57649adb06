// Commands, from the host or from the score.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_COMMAND_H
#define COLLA_LANG_INTERP_COMMAND_H

#include "lang/lang.h"

bool command_run(Interpreter *interp, const char *name, const Atom *atoms, uint32_t count,
                 Place place);

#endif
