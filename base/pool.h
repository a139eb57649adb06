// Memory that is reserved at load, then handed out and taken back in bounded time (a buddy system).
// Thread: pool_init on the loading thread; the rest on any one thread, the audio thread included.
#ifndef COLLA_BASE_POOL_H
#define COLLA_BASE_POOL_H

#include "base/arena.h"

#include <stddef.h>
#include <stdint.h>

enum { POOL_SMALLEST_BYTES = 32, POOL_ORDER_COUNT = 30 };

typedef struct PoolBlock PoolBlock;

typedef struct Pool {
    unsigned char *bytes;
    size_t size_bytes;
    size_t used_bytes;
    uint8_t *free_orders; // for each smallest block: 1 + the order of the free block it starts
    PoolBlock *free_blocks[POOL_ORDER_COUNT];
} Pool;

// The pool lives as long as `arena`.
void pool_init(Pool *pool, Arena *arena, size_t size_bytes);

// What a request of this size takes from the pool: the next power of two.
size_t pool_block_bytes(size_t size_bytes);

// Aligned to 16 bytes and not zeroed. NULL if no free block is large enough.
void *pool_alloc(Pool *pool, size_t size_bytes);

// `size_bytes` is the size that was asked for. `memory` may be NULL.
void pool_free(Pool *pool, void *memory, size_t size_bytes);

#endif
