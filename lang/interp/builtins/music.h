// Functions on the written events, and on the MIDI messages that @midi_read gives.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_BUILTINS_MUSIC_H
#define COLLA_LANG_INTERP_BUILTINS_MUSIC_H

#include "lang/score.h"
#include "lang/values/heap.h"

// In midicents, as $PITCH has it: 0 for a rest, and a tab for several.
Value event_pitch(Heap *heap, const WrittenEvent *event);

#endif
