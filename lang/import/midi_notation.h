// A MIDI file as bars: its notes are brought to the simplest beats that they are near.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_MIDI_NOTATION_H
#define COLLA_LANG_IMPORT_MIDI_NOTATION_H

#include "lang/import/notation.h"

bool read_midi_notation(Notation *notation, const char *bytes, size_t length_bytes);

#endif
