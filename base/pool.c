#include "base/pool.h"

#include "base/os/memory.h"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#endif

struct PoolBlock {
    PoolBlock *next;
    PoolBlock *previous;
};

static size_t order_bytes(uint32_t order)
{
    return (size_t)POOL_SMALLEST_BYTES << order;
}

static uint32_t order_for(size_t size_bytes)
{
    const unsigned long long units = size_bytes ? (size_bytes - 1) / POOL_SMALLEST_BYTES : 0;
    return units ? 64 - (uint32_t)__builtin_clzll(units) : 0;
}

static void add_free(Pool *pool, size_t offset, uint32_t order)
{
    PoolBlock *const block = (PoolBlock *)(pool->bytes + offset);
    ASAN_UNPOISON_MEMORY_REGION(block, sizeof *block);
    *block = (PoolBlock){.next = pool->free_blocks[order]};
    if (block->next) {
        block->next->previous = block;
    }
    pool->free_blocks[order] = block;
    pool->free_orders[offset / POOL_SMALLEST_BYTES] = (uint8_t)(order + 1);
}

static void remove_free(Pool *pool, size_t offset, uint32_t order)
{
    const PoolBlock *const block = (PoolBlock *)(pool->bytes + offset);
    if (block->previous) {
        block->previous->next = block->next;
    } else {
        pool->free_blocks[order] = block->next;
    }
    if (block->next) {
        block->next->previous = block->previous;
    }
    pool->free_orders[offset / POOL_SMALLEST_BYTES] = 0;
}

void pool_init(Pool *pool, Arena *arena, size_t size_bytes)
{
    const size_t units = size_bytes / POOL_SMALLEST_BYTES;
    *pool = (Pool){.bytes = arena_alloc(arena, units, POOL_SMALLEST_BYTES),
                   .free_orders = ARENA_NEW(arena, uint8_t, units)};
    os_prefer_huge_pages(pool->bytes, size_bytes);
    for (uint32_t order = POOL_ORDER_COUNT; order-- > 0;) {
        if (size_bytes - pool->size_bytes >= order_bytes(order)) {
            add_free(pool, pool->size_bytes, order);
            pool->size_bytes += order_bytes(order);
        }
    }
}

size_t pool_block_bytes(size_t size_bytes)
{
    const uint32_t order = order_for(size_bytes);
    return order < POOL_ORDER_COUNT ? order_bytes(order) : size_bytes;
}

void *pool_alloc(Pool *pool, size_t size_bytes)
{
    const uint32_t wanted = order_for(size_bytes);
    uint32_t order = wanted;
    while (order < POOL_ORDER_COUNT && !pool->free_blocks[order]) {
        ++order;
    }
    if (order >= POOL_ORDER_COUNT) {
        return NULL;
    }
    const size_t offset = (size_t)((unsigned char *)pool->free_blocks[order] - pool->bytes);
    remove_free(pool, offset, order);
    while (order > wanted) {
        --order;
        add_free(pool, offset + order_bytes(order), order);
    }
    pool->used_bytes += order_bytes(wanted);
    ASAN_UNPOISON_MEMORY_REGION(pool->bytes + offset, order_bytes(wanted));
    return pool->bytes + offset;
}

void pool_free(Pool *pool, void *memory, size_t size_bytes)
{
    if (!memory) {
        return;
    }
    uint32_t order = order_for(size_bytes);
    size_t offset = (size_t)((unsigned char *)memory - pool->bytes);
    pool->used_bytes -= order_bytes(order);
    ASAN_POISON_MEMORY_REGION(memory, order_bytes(order));
    for (; order + 1 < POOL_ORDER_COUNT; ++order) {
        const size_t buddy = offset ^ order_bytes(order);
        if (buddy >= pool->size_bytes ||
            pool->free_orders[buddy / POOL_SMALLEST_BYTES] != order + 1) {
            break;
        }
        remove_free(pool, buddy, order);
        offset &= ~order_bytes(order);
    }
    add_free(pool, offset, order);
}
