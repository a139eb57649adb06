// The <note> element: pitch, time, ties, and the ornaments that change what is heard.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_MUSICXML_NOTES_H
#define COLLA_LANG_IMPORT_MUSICXML_NOTES_H

#include "lang/import/musicxml/reader.h"

bool read_note(PartReader *reader, const XmlNode *element);

#endif
