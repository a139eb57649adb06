// Writes text into XML or HTML. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_FILES_XML_TEXT_H
#define COLLA_RUNTIME_FILES_XML_TEXT_H

#include <stdio.h>

// As UTF-8 that is safe in an element and between double quotes, whatever the bytes were.
void xml_write_text(FILE *stream, const char *text);

#endif
