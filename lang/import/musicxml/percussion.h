// Which notes are strokes, and on which General MIDI drum.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_MUSICXML_PERCUSSION_H
#define COLLA_LANG_IMPORT_MUSICXML_PERCUSSION_H

#include "lang/import/musicxml/reader.h"

void read_clefs(PartReader *reader, const XmlNode *attributes);
// The General MIDI key of a note that is a stroke; else 0.
int32_t read_drum_key(PartReader *reader, const XmlNode *note);

#endif
