// Cuts a line of notes into events, wherever what sounds changes, and writes them as a score.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_WRITE_H
#define COLLA_LANG_IMPORT_WRITE_H

#include "lang/import/layout.h"

const char *write_score(Notation *notation, const NoteLine *line);

// The comments that open an imported score start so, and a merge replaces them.
#define IMPORT_HEADING "Imported"

#endif
