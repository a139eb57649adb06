// Carries the actions of an earlier score over to the events of a revised one.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_MERGE_H
#define COLLA_LANG_IMPORT_MERGE_H

#include "lang/score.h"

// The text of `imported`, in `arena`, with what `earlier` adds to it; NULL after an error.
const char *merge_scores(Arena *arena, const Score *earlier, const Score *imported,
                         Diagnostics *diagnostics);

#endif
