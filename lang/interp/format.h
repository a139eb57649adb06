// Values as text: for messages and concatenation, in the syntax of a score, or as JSON.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_FORMAT_H
#define COLLA_LANG_INTERP_FORMAT_H

#include "lang/values/heap.h"

typedef enum Style { STYLE_PLAIN, STYLE_SOURCE, STYLE_JSON } Style;

// The values as one string, with `separator` between them. In the plain style a string that is not
// inside another value has no quotes.
Value format_values(Heap *heap, const Value *values, uint32_t count, const char *separator,
                    Style style);

#endif
