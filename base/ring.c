#include "base/ring.h"

#include <assert.h>
#include <stdint.h>
#include <string.h>

// Each message follows a header that holds its size. Messages never straddle the end of the
// buffer: a header of WRAP sends the reader back to the start.
enum { HEADER_BYTES = sizeof(uint64_t) };
static const uint64_t WRAP = UINT64_MAX;

static size_t footprint(size_t size_bytes)
{
    return HEADER_BYTES + (size_bytes + 7) / 8 * 8;
}

static unsigned char *at(const Ring *ring, size_t position)
{
    return ring->bytes + (position & (ring->capacity_bytes - 1));
}

static size_t bytes_to_end(const Ring *ring, size_t position)
{
    return ring->capacity_bytes - (position & (ring->capacity_bytes - 1));
}

void ring_init(Ring *ring, Arena *arena, size_t capacity_bytes)
{
    assert(capacity_bytes >= 64 && (capacity_bytes & (capacity_bytes - 1)) == 0);
    *ring = (Ring){.bytes = ARENA_NEW(arena, unsigned char, capacity_bytes),
                   .capacity_bytes = capacity_bytes};
}

void *ring_reserve(Ring *ring, size_t size_bytes)
{
    if (size_bytes > ring->capacity_bytes) {
        return NULL;
    }
    const size_t written = atomic_load_explicit(&ring->written_bytes, memory_order_relaxed);
    const size_t read = atomic_load_explicit(&ring->read_bytes, memory_order_acquire);
    const size_t needed = footprint(size_bytes);
    const size_t skipped = bytes_to_end(ring, written) < needed ? bytes_to_end(ring, written) : 0;
    if (written - read + skipped + needed > ring->capacity_bytes) {
        return NULL;
    }
    if (skipped) {
        memcpy(at(ring, written), &WRAP, HEADER_BYTES);
    }
    const uint64_t header = size_bytes;
    memcpy(at(ring, written + skipped), &header, HEADER_BYTES);
    ring->reserved_end = written + skipped + needed;
    return at(ring, written + skipped) + HEADER_BYTES;
}

void ring_commit(Ring *ring)
{
    atomic_store_explicit(&ring->written_bytes, ring->reserved_end, memory_order_release);
}

size_t ring_used_bytes(const Ring *ring)
{
    return atomic_load_explicit(&ring->written_bytes, memory_order_relaxed) -
           atomic_load_explicit(&ring->read_bytes, memory_order_acquire);
}

// Where the oldest message's header is. The ring is not empty.
static size_t find_oldest(const Ring *ring, size_t *size_bytes)
{
    size_t position = atomic_load_explicit(&ring->read_bytes, memory_order_relaxed);
    uint64_t header = 0;
    memcpy(&header, at(ring, position), HEADER_BYTES);
    if (header == WRAP) {
        position += bytes_to_end(ring, position);
        memcpy(&header, at(ring, position), HEADER_BYTES);
    }
    *size_bytes = (size_t)header;
    return position;
}

const void *ring_peek(Ring *ring, size_t *size_bytes)
{
    if (atomic_load_explicit(&ring->written_bytes, memory_order_acquire) ==
        atomic_load_explicit(&ring->read_bytes, memory_order_relaxed)) {
        return NULL;
    }
    return at(ring, find_oldest(ring, size_bytes)) + HEADER_BYTES;
}

void ring_release(Ring *ring)
{
    size_t size_bytes = 0;
    const size_t position = find_oldest(ring, &size_bytes);
    atomic_store_explicit(&ring->read_bytes, position + footprint(size_bytes),
                          memory_order_release);
}
