// The memory that holds a unit's state: what a reset clears, and what passes to the same node in
// another graph. Thread: allocated on the loading thread; cleared and inherited on the one that
// runs the graph.
#ifndef COLLA_AUDIO_KIT_MEMORY_H
#define COLLA_AUDIO_KIT_MEMORY_H

#include "audio/dsp/history.h"
#include "audio/kit/setup.h"

typedef struct Region Region;
typedef struct Unit Unit;

// Memory that a reset clears, with KERNEL_PAD spare floats. Only the unit's state may point to it,
// and to its beginning. While one graph fades into another they may share it, and then the earlier
// runs up to a quantum ahead.
void *unit_memory(Unit *unit, Setup *setup, size_t count, size_t size_bytes);
History unit_history(Unit *unit, Setup *setup, uint32_t size);

// Makes a reset put these bytes back as they are now. A pointer in them must never change.
void unit_remember(Unit *unit, Setup *setup, void *bytes, size_t size_bytes);

// Memory for what came from the player, which no fast-forward can make again. It outlives a reset
// and a seek, once its first member, a bool, is true. While time is skipped, another graph may be
// using it.
void *unit_live_memory(Unit *unit, Setup *setup, size_t size_bytes);

void unit_clear_memory(const Unit *unit);

// `heir` and `before` are of one design. Takes over all of the state, or only the live memory.
// False, with nothing done, if they are not laid out alike.
bool unit_inherit(const Unit *heir, const Unit *before, bool whole);

#endif
