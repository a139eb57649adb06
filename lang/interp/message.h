// Messages, on their way to the host, a channel, a handler or the commands.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_MESSAGE_H
#define COLLA_LANG_INTERP_MESSAGE_H

#include "lang/interp/task.h"

void message_perform(Interpreter *interp, Env env, const Action *action);
// `label` may be NULL.
void message_send(Interpreter *interp, Env env, const Expr *site, const Name *label, Value receiver,
                  const Value *arguments, uint32_t count);
Value value_from_atom(Heap *heap, Atom atom);
// One value, or a tab of several.
Value value_from_atoms(Heap *heap, const Atom *atoms, uint32_t count);

#endif
