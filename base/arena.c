#include "base/arena.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CHUNK_BYTES = 256 * 1024, CACHE_LINE_BYTES = 64, PAGE_BYTES = 4096, FIRST_CAPACITY = 4 };

typedef struct ArenaChunk {
    struct ArenaChunk *older;
    size_t used_bytes;
    size_t size_bytes;
    unsigned char bytes[];
} ArenaChunk;

typedef struct Cleanup {
    void (*release)(void *thing);
    void *thing;
    struct Cleanup *older;
} Cleanup;

// It stays where it is while the Arena is copied about, so an attempt can list it.
struct ArenaContents {
    ArenaChunk *newest;
    Cleanup *cleanups;
    ArenaContents *older; // in the list of the attempt that began it
    ArenaContents **link; // what points here from that list; NULL outside one
};

typedef struct Attempt {
    jmp_buf escape;
    ArenaContents *newest;
} Attempt;

// The one variable outside any struct: no caller of arena_alloc needs to know of attempts.
static _Thread_local Attempt *innermost_attempt;

static _Noreturn void out_of_memory(void)
{
    if (innermost_attempt) {
        longjmp(innermost_attempt->escape, 1);
    }
    fputs("colla: error: out of memory\n", stderr);
    _Exit(1);
}

// NULL if there is no memory to begin it.
static ArenaContents *contents_of(Arena *arena)
{
    if (arena->contents) {
        return arena->contents;
    }
    ArenaContents *const contents = calloc(1, sizeof *contents);
    if (!contents) {
        return NULL;
    }
    if (innermost_attempt) {
        contents->link = &innermost_attempt->newest;
        contents->older = innermost_attempt->newest;
        if (contents->older) {
            contents->older->link = &contents->older;
        }
        innermost_attempt->newest = contents;
    }
    arena->contents = contents;
    return contents;
}

static void unlist(ArenaContents *contents)
{
    if (contents->link) {
        *contents->link = contents->older;
        if (contents->older) {
            contents->older->link = contents->link;
        }
    }
    contents->link = NULL;
    contents->older = NULL;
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
    ArenaContents *const contents = contents_of(arena);
    if (!contents) {
        out_of_memory();
    }
    void *start = contents->newest ? take_from(contents->newest, bytes, alignment) : NULL;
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
    ArenaChunk **const link =
        large && contents->newest ? &contents->newest->older : &contents->newest;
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
    for (ArenaChunk *chunk = arena->contents ? arena->contents->newest : NULL; chunk;
         chunk = chunk->older) {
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

void arena_on_free(Arena *arena, void (*release)(void *thing), void *thing)
{
    ArenaContents *const contents = contents_of(arena);
    Cleanup *const cleanup = contents ? calloc(1, sizeof *cleanup) : NULL;
    if (!cleanup) {
        release(thing);
        out_of_memory();
    }
    *cleanup = (Cleanup){release, thing, contents->cleanups};
    contents->cleanups = cleanup;
}

static void run_cleanups(ArenaContents *contents)
{
    while (contents->cleanups) {
        const Cleanup cleanup = *contents->cleanups;
        free(contents->cleanups);
        contents->cleanups = cleanup.older;
        cleanup.release(cleanup.thing);
    }
}

static void free_contents(ArenaContents *contents)
{
    run_cleanups(contents);
    unlist(contents);
    while (contents->newest) {
        ArenaChunk *const older = contents->newest->older;
        free(contents->newest);
        contents->newest = older;
    }
    free(contents);
}

void arena_free(Arena *arena)
{
    ArenaContents *const contents = arena->contents;
    *arena = (Arena){0};
    if (contents) {
        free_contents(contents);
    }
}

// Every cleanup runs before any memory goes, since its thing may lie in another of the arenas.
static void undo(Attempt *attempt)
{
    for (ArenaContents *contents = attempt->newest; contents; contents = contents->older) {
        run_cleanups(contents);
    }
    for (ArenaContents *contents = attempt->newest, *older; contents; contents = older) {
        older = contents->older;
        free_contents(contents);
    }
    attempt->newest = NULL;
}

// Apart from arena_attempt, because a longjmp may spoil the variables of the function it lands in.
__attribute__((noinline)) static bool finishes(Attempt *attempt, void (*work)(void *context),
                                               void *context)
{
    if (setjmp(attempt->escape)) {
        return false;
    }
    work(context);
    return true;
}

bool arena_attempt(void (*work)(void *context), void *context)
{
    Attempt attempt = {.newest = NULL};
    Attempt *const outer = innermost_attempt;
    innermost_attempt = &attempt;
    const bool finished = finishes(&attempt, work, context);
    innermost_attempt = outer;
    if (!finished) {
        undo(&attempt);
    }
    while (attempt.newest) {
        unlist(attempt.newest);
    }
    return finished;
}
