// The commands that take places: those that move there, and `passage` and `loop`.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_PLACE_COMMAND_H
#define COLLA_LANG_INTERP_PLACE_COMMAND_H

#include "lang/interp/transport.h"

typedef struct CommandCall {
    const char *name;
    const Atom *atoms;
    uint32_t count;
    Place place;
} CommandCall;

// Its first argument as a number; NAN if it is none.
double command_number(const CommandCall *call);

// Any command up to COMMAND_STOP.
void command_move(Interpreter *interp, const CommandCall *call, CommandKind command);

void command_passage(Interpreter *interp, const CommandCall *call, bool loops);

#endif
