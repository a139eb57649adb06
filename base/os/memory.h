// Asks the system to keep memory quick to reach. Thread: any but the audio thread.
#ifndef COLLA_BASE_OS_MEMORY_H
#define COLLA_BASE_OS_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

// Keeps all that the process has now from being swapped out. False where that is not allowed.
bool os_lock_memory(void);

// Touching a large block is then many times faster. It is only advice, and may be ignored.
void os_prefer_huge_pages(void *start, size_t size_bytes);

#endif
