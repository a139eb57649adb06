// The text of a score as it is being written. Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_PAGE_H
#define COLLA_LANG_IMPORT_PAGE_H

#include "base/arena.h"

// Text that grows in an arena. A zeroed one, given its arena, is empty.
typedef struct Page {
    Arena *arena;
    char *text; // ends in a NUL once anything is added
    size_t length;
    size_t capacity;
} Page;

void page_add(Page *page, const char *format, ...) __attribute__((format(printf, 2, 3)));
// Adds a blank and the label, in quotes unless it is safe without.
void page_add_label(Page *page, const char *label);

// Puts a blank for each character that a label cannot hold; with `joined`, '_' for every blank.
void label_make_safe(char *label, bool joined);

#endif
