// The frame of a MusicXML file: its parts and their measures, and the time within a measure.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_MUSICXML_PARTS_H
#define COLLA_LANG_IMPORT_MUSICXML_PARTS_H

#include "lang/import/notation.h"

bool read_musicxml(Notation *notation, const char *bytes, size_t length_bytes);

#endif
