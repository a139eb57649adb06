// The trace: records as JSON Lines. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_FILES_TRACE_H
#define COLLA_RUNTIME_FILES_TRACE_H

#include "runtime/colla.h"

#include <stdio.h>

// Writes one line, or none for a kind of record that is not traced; returns whether it wrote.
bool trace_write(FILE *stream, const CollaRecord *record, double rate_hz);

// A record's atoms as one line of words for a reader, cut to fit.
void trace_words(const CollaRecord *record, char *text, size_t size_bytes);

#endif
