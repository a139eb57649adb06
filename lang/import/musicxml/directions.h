// What is written around the notes: tempi, rehearsal marks, words, repeats and their signs.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_MUSICXML_DIRECTIONS_H
#define COLLA_LANG_IMPORT_MUSICXML_DIRECTIONS_H

#include "lang/import/musicxml/reader.h"

void read_direction(PartReader *reader, const XmlNode *direction);
void read_sound(PartReader *reader, const XmlNode *sound, bool has_metronome);
void read_barline(PartReader *reader, const XmlNode *barline);
// Turns coda signs into a departure and an arrival, where the file did not say which is which.
void settle_codas(Notation *notation);

#endif
