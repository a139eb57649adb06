// Text as people save it, turned into UTF-8; and numbers in text, whatever the locale.
// Thread: those that take an arena or a stream on any but the audio thread; the rest on any.
#ifndef COLLA_BASE_TEXT_H
#define COLLA_BASE_TEXT_H

#include "base/arena.h"

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { TEXT_NUMBER_BYTES = 32, TEXT_CHARACTER_BYTES = 4 };

// Returns UTF-8 with LF line ends, no byte-order marks and a final NUL. Reads UTF-8, UTF-16, and
// UTF-32 with a mark; a byte that is not UTF-8 is taken as Windows-1252. NULL if it is not text.
char *text_decode(Arena *arena, const char *bytes, size_t length_bytes, size_t *decoded_bytes);

// Reads one character and returns its length in bytes, at least 1.
size_t text_read_character(const char *bytes, size_t length_bytes, uint32_t *character);

// Writes one character as UTF-8, without a NUL, and returns its length in bytes.
size_t text_write_character(uint32_t character, char bytes[TEXT_CHARACTER_BYTES]);

// Both put U+FFFD for each byte that is not UTF-8.
char *text_repair(Arena *arena, const char *text);
void text_put(FILE *stream, const char *text);

// The length of the unsigned decimal number that starts `text`, as in 7, 7., .25 or 2e-3; else 0.
size_t text_number_length(const char *text);

// The value of the first `length_bytes` of `text`, which text_number_length has measured.
double text_read_number(const char *text, size_t length_bytes);

// Writes `number` with up to `digits` significant digits and a point as the decimal mark.
void text_write_number(double number, int digits, char text[TEXT_NUMBER_BYTES]);

#endif
