// OSC 1.0's address patterns: ?, *, [a-z], [!a-z] and {one,other}. Thread: any.
#ifndef COLLA_LANG_INTERP_OSC_PATTERN_H
#define COLLA_LANG_INTERP_OSC_PATTERN_H

#include <stdbool.h>

// Past 255 bytes, either matches only its equal. So no packet can make it take long.
bool osc_pattern_matches(const char *pattern, const char *address);

#endif
