// The names of pitches, such as F#3 or E5-14. Thread: any.
#ifndef COLLA_LANG_SYNTAX_PITCH_H
#define COLLA_LANG_SYNTAX_PITCH_H

#include <stdbool.h>
#include <stddef.h>

enum { PITCH_NAME_BYTES = 24 };

// Returns the bytes read, or 0 if no name starts `text`.
size_t pitch_read_name(const char *text, double *midicents);

// To the nearest cent, with flats or sharps.
void pitch_write_name(double midicents, bool flat, char text[PITCH_NAME_BYTES]);

#endif
