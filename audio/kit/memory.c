#include "audio/kit/memory.h"

#include "audio/kit/node.h"

#include <stdatomic.h>

// Larger memory is shared with an heir, since copying it would cost a cycle.
enum { MAX_COPIED_BYTES = 64 << 10 };

// Memory that may outlive the graph that made it.
typedef struct SharedMemory {
    Arena arena;
    atomic_uint user_count;
    void *bytes;
} SharedMemory;

struct Region {
    void *bytes;
    void *pristine; // NULL for zeros
    size_t size_bytes;
    bool is_live;
    SharedMemory *own, *inherited; // NULL unless it is large or live
    Region *next;
};

static void release_shared(SharedMemory *memory)
{
    if (memory && atomic_fetch_sub(&memory->user_count, 1) == 1) {
        arena_free(&memory->arena);
    }
}

static void release_region(void *thing)
{
    const Region *const region = thing;
    release_shared(region->own);
    release_shared(region->inherited);
}

static Region *add_region(Unit *unit, Setup *setup, size_t size_bytes)
{
    Region *const region = ARENA_NEW(&setup->arena, Region, 1);
    *region = (Region){.size_bytes = size_bytes, .next = unit->regions};
    unit->regions = region;
    return region;
}

static void *allocate_shared(Region *region, Setup *setup)
{
    setup_on_free(setup, release_region, region);
    setup->claimed_bytes += region->size_bytes;
    Arena arena = {0};
    SharedMemory *const memory = ARENA_NEW(&arena, SharedMemory, 1);
    region->bytes = arena_alloc(&arena, region->size_bytes, 1);
    arena_touch(&arena);
    *memory = (SharedMemory){.arena = arena, .user_count = 1, .bytes = region->bytes};
    region->own = memory;
    return region->bytes;
}

void *unit_memory(Unit *unit, Setup *setup, size_t count, size_t size_bytes)
{
    Region *const region = add_region(unit, setup, count * size_bytes + KERNEL_PAD * sizeof(float));
    if (region->size_bytes > MAX_COPIED_BYTES) {
        return allocate_shared(region, setup);
    }
    region->bytes = arena_alloc(&setup->arena, region->size_bytes, 1);
    return region->bytes;
}

History unit_history(Unit *unit, Setup *setup, uint32_t size)
{
    return (History){.samples = unit_memory(unit, setup, 2 * (size_t)size, sizeof(float)),
                     .size = size};
}

void unit_remember(Unit *unit, Setup *setup, void *bytes, size_t size_bytes)
{
    Region *const region = add_region(unit, setup, size_bytes);
    region->bytes = bytes;
    region->pristine = memcpy(arena_alloc(&setup->arena, size_bytes, 1), bytes, size_bytes);
}

void *unit_live_memory(Unit *unit, Setup *setup, size_t size_bytes)
{
    Region *const region = add_region(unit, setup, size_bytes);
    region->is_live = true;
    return allocate_shared(region, setup);
}

void unit_clear_memory(const Unit *unit)
{
    for (const Region *region = unit->regions; region; region = region->next) {
        if (region->pristine) {
            memcpy(region->bytes, region->pristine, region->size_bytes);
        } else if (!region->is_live) {
            memset(region->bytes, 0, region->size_bytes);
        }
    }
}

static bool are_alike(const Region *heir, const Region *before)
{
    while (heir && before && heir->size_bytes == before->size_bytes &&
           !heir->pristine == !before->pristine) {
        heir = heir->next;
        before = before->next;
    }
    return !heir && !before;
}

// What has not changed since `create` stays the heir's own: its pointers, and what files gave it.
static void copy_changes(const Region *heir, const Region *before)
{
    enum { WORD_BYTES = sizeof(double) };
    for (size_t at = 0; at < heir->size_bytes; at += WORD_BYTES) {
        const size_t length =
            heir->size_bytes - at < WORD_BYTES ? heir->size_bytes - at : WORD_BYTES;
        const char *const word = (const char *)before->bytes + at;
        const bool changed = memcmp(word, (const char *)before->pristine + at, length) != 0;
        memcpy((char *)heir->bytes + at, changed ? word : (const char *)heir->pristine + at,
               length);
    }
}

// False if the state holds no pointer to `from`.
static bool repoint(const Unit *unit, const void *from, void *to)
{
    bool found = false;
    for (const Region *state = unit->regions; state; state = state->next) {
        for (size_t i = 0; state->pristine && i < state->size_bytes / sizeof to; ++i) {
            char *const pristine = (char *)state->pristine + i * sizeof to;
            if (memcmp(pristine, (const void *)&from, sizeof from) == 0) {
                memcpy(pristine, (const void *)&to, sizeof to);
                memcpy((char *)state->bytes + i * sizeof to, (const void *)&to, sizeof to);
                found = true;
            }
        }
    }
    return found;
}

static bool share(const Unit *unit, Region *heir, const Region *before)
{
    SharedMemory *const memory = before->inherited ? before->inherited : before->own;
    if (!memory || heir->inherited || !repoint(unit, heir->bytes, memory->bytes)) {
        return false;
    }
    atomic_fetch_add(&memory->user_count, 1);
    heir->inherited = memory;
    heir->bytes = memory->bytes;
    return true;
}

bool unit_inherit(const Unit *heir, const Unit *before, bool whole)
{
    if (!are_alike(heir->regions, before->regions)) {
        return false;
    }
    const Region *from = before->regions;
    for (Region *region = heir->regions; region; region = region->next, from = from->next) {
        if (region->is_live) {
            if (region->bytes != from->bytes && *(const bool *)from->bytes) {
                share(heir, region, from);
            }
        } else if (whole && region->pristine) {
            copy_changes(region, from);
        } else if (whole && !share(heir, region, from)) {
            memcpy(region->bytes, from->bytes, region->size_bytes);
        }
    }
    return true;
}
