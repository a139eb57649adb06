// The page that tells another venue what a piece needs. It also holds a checksum of each file, so
// that the next pack into the same folder knows which are as they were packed.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_CLI_PACK_PAGE_H
#define COLLA_RUNTIME_CLI_PACK_PAGE_H

#include "runtime/cli/pack/contents.h"

// Sealed, and in the contents' arena. NULL if there is no memory for it.
const char *page_make(Contents *contents, const Engine *engine);

// What the page holds if it lists a file at that place; and if it has that checksum, unless NULL.
const char *page_mark(Arena *arena, const char *place, const uint64_t *checksum);

#endif
