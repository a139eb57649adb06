// Regular expressions that need no memory once made: characters, classes, \d \w \s \b, anchors,
// groups, alternatives, and greedy or lazy repeats. Matching is paid for in steps.
// Thread: regex_new on the loading thread; the rest on the one that drives the interpreter.
#ifndef COLLA_LANG_VALUES_REGEX_H
#define COLLA_LANG_VALUES_REGEX_H

#include "lang/values/heap.h"

enum { REGEX_MAX_GROUPS = 16 };

typedef struct Regex Regex;

// Byte offsets; -1 for a group that took no part. Group 0 is the whole match.
typedef struct RegexMatch {
    int32_t bounds[2 * REGEX_MAX_GROUPS];
    uint32_t group_count;
} RegexMatch;

Regex *regex_new(Arena *arena);

// Replaces the expression that `regex` holds. Returns what is wrong with the pattern, or NULL.
const char *regex_compile(Regex *regex, const char *pattern);

// Finds the first match from `start_byte` on or, if `whole`, matches all of the text.
bool regex_match(Regex *regex, Heap *heap, const Text *text, uint32_t start_byte, bool whole,
                 RegexMatch *match);

#endif
