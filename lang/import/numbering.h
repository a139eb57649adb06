// Finds the movements, pick-ups and split bars, by the numbers and lengths of the written bars.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_NUMBERING_H
#define COLLA_LANG_IMPORT_NUMBERING_H

#include "lang/import/notation.h"

// Sets each bar's `movement`, `lead` and `printed_number`.
void settle_numbering(Notation *notation);

// The @bar line that `bar` needs after `before`, which is NULL for the first. NULL if its label
// says it all.
const char *bar_statement(Arena *arena, const Bar *bar, const Bar *before);

#endif
