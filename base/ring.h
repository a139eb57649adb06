// A bounded, lock-free queue of messages of any size.
// Thread: one writer and one reader, either of which may be the audio thread.
#ifndef COLLA_BASE_RING_H
#define COLLA_BASE_RING_H

#include "base/arena.h"

#include <stdatomic.h>
#include <stddef.h>

typedef struct Ring {
    unsigned char *bytes;
    size_t capacity_bytes;
    size_t reserved_end;          // the writer's own
    _Atomic size_t written_bytes; // these two only grow
    _Atomic size_t read_bytes;
} Ring;

// Loading thread. The capacity is a power of two. An empty ring takes any message of up to half of
// it, less 16 bytes.
void ring_init(Ring *ring, Arena *arena, size_t capacity_bytes);

// Writer: room for a message, aligned to 8 bytes, or NULL if the ring is full. The reader sees it
// after ring_commit.
void *ring_reserve(Ring *ring, size_t size_bytes);
void ring_commit(Ring *ring);
// Writer: how much of the ring is taken.
size_t ring_used_bytes(const Ring *ring);

// Reader: the oldest message, or NULL. It stays in place until ring_release.
const void *ring_peek(Ring *ring, size_t *size_bytes);
void ring_release(Ring *ring);

#endif
