// Units that run another unit: at a multiple of their own rate, or in blocks of a fixed size.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_KIT_WRAPPERS_H
#define COLLA_AUDIO_KIT_WRAPPERS_H

#include "audio/kit/node.h"

// As unit_create, with whatever wrappers the factor and the design's block size call for.
bool wrapped_unit_create(Unit *unit, const Design *design, Setup *setup, const StreamClock *clock,
                         const StreamClock *out_clock, uint32_t oversampling);

// The kind's own unit, inside any wrappers.
const Unit *wrapped_unit(const Unit *unit);

#endif
