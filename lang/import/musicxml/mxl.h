// Compressed MusicXML: a zip archive, whose container file names the score inside it.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_MUSICXML_MXL_H
#define COLLA_LANG_IMPORT_MUSICXML_MXL_H

#include "lang/import/notation.h"

// The MusicXML in a compressed file; NULL after reporting an error.
const char *unpack_mxl(Notation *notation, const char *bytes, size_t *length_bytes);

#endif
