// What a reloaded score inherits from the one that it replaces: the state that came from the desk
// and from the player, which no fast-forward can reproduce. Thread: the audio thread.
#ifndef COLLA_RUNTIME_HOST_SUCCESSION_H
#define COLLA_RUNTIME_HOST_SUCCESSION_H

#include "runtime/engine/engine.h"

// `heir` has been fast-forwarded to the place of `before`.
void succession_inherit(Colla *heir, const Colla *before);

#endif
