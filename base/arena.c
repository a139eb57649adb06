#include "base/arena.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CHUNK_BYTES = 256 * 1024, CACHE_LINE_BYTES = 64, PAGE_BYTES = 4096, FIRST_CAPACITY = 4 };

struct ArenaChunk {
    ArenaChunk *older;
    size_t used_bytes;
    size_t size_bytes;
    unsigned char bytes[];
};

static _Noreturn void out_of_memory(void)
{
    fputs("colla: error: out of memory\n", stderr);
    _Exit(1);
}

static void *take_from(ArenaChunk *chunk, size_t bytes, size_t alignment)
{
    const size_t padding = -(uintptr_t)(chunk->bytes + chunk->used_bytes) & (alignment - 1);
    if (padding + bytes > chunk->size_bytes - chunk->used_bytes) {
        return NULL;
    }
    void *const start = chunk->bytes + chunk->used_bytes + padding;
    chunk->used_bytes += padding + bytes;
    return start;
}

void *arena_alloc(Arena *arena, size_t count, size_t size_bytes)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size_bytes, &bytes) || bytes > SIZE_MAX / 2) {
        out_of_memory();
    }
    const size_t alignment = bytes >= 256 ? CACHE_LINE_BYTES : 16;
    void *start = arena->newest ? take_from(arena->newest, bytes, alignment) : NULL;
    if (start) {
        return start;
    }
    // A large request gets a chunk of its own, behind the one that still has room.
    const int large = bytes > CHUNK_BYTES / 4;
    const size_t chunk_bytes = large ? bytes + alignment : CHUNK_BYTES;
    ArenaChunk *const chunk = calloc(1, sizeof *chunk + chunk_bytes);
    if (!chunk) {
        out_of_memory();
    }
    chunk->size_bytes = chunk_bytes;
    ArenaChunk **const link = large && arena->newest ? &arena->newest->older : &arena->newest;
    chunk->older = *link;
    *link = chunk;
    arena->total_bytes += chunk_bytes;
    start = take_from(chunk, bytes, alignment);
    if (!start) {
        out_of_memory();
    }
    return start;
}

void arena_touch(Arena *arena)
{
    for (ArenaChunk *chunk = arena->newest; chunk; chunk = chunk->older) {
        volatile unsigned char *const bytes = chunk->bytes;
        for (size_t i = 0; i < chunk->used_bytes; i += PAGE_BYTES) {
            bytes[i] = bytes[i];
        }
    }
}

void *arena_grow(Arena *arena, void *items, size_t count, size_t size_bytes)
{
    const int full = count >= FIRST_CAPACITY && (count & (count - 1)) == 0;
    if (items && !full) {
        return items;
    }
    void *const larger = arena_alloc(arena, count ? 2 * count : FIRST_CAPACITY, size_bytes);
    if (items) {
        memcpy(larger, items, count * size_bytes);
    }
    return larger;
}

char *arena_copy_text(Arena *arena, const char *text, size_t length_bytes)
{
    char *const copy = arena_alloc(arena, length_bytes + 1, 1);
    if (length_bytes) {
        memcpy(copy, text, length_bytes);
    }
    return copy;
}

char *arena_format(Arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    const size_t size_bytes = length > 0 ? (size_t)length + 1 : 1;
    char *const text = arena_alloc(arena, size_bytes, 1);
    va_start(arguments, format);
    vsnprintf(text, size_bytes, format, arguments);
    va_end(arguments);
    return text;
}

void arena_free(Arena *arena)
{
    while (arena->newest) {
        ArenaChunk *const older = arena->newest->older;
        free(arena->newest);
        arena->newest = older;
    }
    arena->total_bytes = 0;
}
