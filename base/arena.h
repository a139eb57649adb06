// Memory that is allocated piece by piece at load and freed all at once.
// Thread: any but the audio thread, one at a time.
#ifndef COLLA_BASE_ARENA_H
#define COLLA_BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

typedef struct ArenaContents ArenaContents;

// A zeroed Arena is empty and ready for use.
typedef struct Arena {
    ArenaContents *contents;
    size_t total_bytes;
} Arena;

// Zeroed memory, aligned to 16 bytes, or to a cache line from 256 bytes up. Never NULL: when
// memory runs out, that ends the innermost arena_attempt, or else the program.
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

// Has `release` called on what a library allocated when the arena is freed, latest first. Whatever
// is open across an allocation needs this, or a failed attempt would leak it.
void arena_on_free(Arena *arena, void (*release)(void *thing), void *thing);

// The arena may lie in its own memory.
void arena_free(Arena *arena);

// Runs `work`. If memory runs out in it, the work stops there, each arena that it began and has not
// freed is freed, and this returns false: forget those arenas, and all that points into them. Older
// arenas stay whole, and so do those of an inner attempt that succeeded.
bool arena_attempt(void (*work)(void *context), void *context);

#endif
