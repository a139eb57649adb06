// The order in which bars are played, by their repeats, endings, da capo and dal segno.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_REPEATS_H
#define COLLA_LANG_IMPORT_REPEATS_H

#include "lang/import/notation.h"

// The indices of the bars as they are played; NULL after reporting an error.
const uint32_t *playing_order(Notation *notation, uint32_t *count);

#endif
