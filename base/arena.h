// Memory that is allocated piece by piece at load and freed all at once.
// Thread: any but the audio thread, one at a time.
#ifndef COLLA_BASE_ARENA_H
#define COLLA_BASE_ARENA_H

#include <stddef.h>

typedef struct ArenaChunk ArenaChunk;

// A zeroed Arena is empty and ready for use.
typedef struct Arena {
    ArenaChunk *newest;
    size_t total_bytes;
} Arena;

// Zeroed memory, aligned to 16 bytes, or to a cache line from 256 bytes up. Never NULL: callers
// cap what input may ask for, and a machine that is out of memory at load ends the program.
void *arena_alloc(Arena *arena, size_t count, size_t size_bytes) __attribute__((returns_nonnull));
#define ARENA_NEW(arena, Type, count) ((Type *)arena_alloc((arena), (count), sizeof(Type)))

// Writes to every page, so that the audio thread takes no page fault on first use.
void arena_touch(Arena *arena);

// Returns `items`, or a larger copy of it, with room for item number `count`. The capacity is
// implied by the count, so the array must have grown from NULL through this function alone.
void *arena_grow(Arena *arena, void *items, size_t count, size_t size_bytes)
    __attribute__((returns_nonnull));
#define ARENA_APPEND(arena, items, count, ...)                                                     \
    ((items) = arena_grow((arena), (items), (count), sizeof *(items)),                             \
     (items)[(count)] = (__VA_ARGS__), (void)++(count))

char *arena_copy_text(Arena *arena, const char *text, size_t length_bytes)
    __attribute__((returns_nonnull));
char *arena_format(Arena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3), returns_nonnull));

void arena_free(Arena *arena);

#endif
