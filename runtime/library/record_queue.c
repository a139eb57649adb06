// colla.h's queue of records.
#include "base/exchange/atom.h"
#include "base/ring.h"
#include "runtime/realtime/packing.h"

enum { MIN_BYTES = 4096, MAX_BYTES = 1 << 30 };

struct CollaQueue {
    Arena arena;
    Ring ring;
    bool lent; // the oldest message is in the reader's hands
    CollaRecord record;
    CollaAtom atoms[MAX_ATOMS];
};

typedef struct Making {
    size_t capacity_bytes;
    CollaQueue *queue;
} Making;

static void make(void *context)
{
    Making *const making = context;
    Arena arena = {0};
    CollaQueue *const queue = ARENA_NEW(&arena, CollaQueue, 1);
    ring_init(&queue->ring, &arena, making->capacity_bytes);
    arena_touch(&arena);
    queue->arena = arena;
    making->queue = queue;
}

CollaQueue *colla_queue_new(size_t capacity_bytes)
{
    Making making = {MIN_BYTES, NULL};
    while (making.capacity_bytes < capacity_bytes && making.capacity_bytes < MAX_BYTES) {
        making.capacity_bytes *= 2;
    }
    return arena_attempt(make, &making) ? making.queue : NULL;
}

void colla_queue_free(CollaQueue *queue)
{
    if (queue) {
        arena_free(&queue->arena);
    }
}

bool colla_queue_put(CollaQueue *queue, const CollaRecord *record)
{
    uint8_t *const room = ring_reserve(&queue->ring, record_pack(record, NULL));
    if (room) {
        record_pack(record, room);
        ring_commit(&queue->ring);
    }
    return room != NULL;
}

const CollaRecord *colla_queue_take(CollaQueue *queue)
{
    if (queue->lent) {
        ring_release(&queue->ring);
    }
    size_t size_bytes = 0;
    const uint8_t *const bytes = ring_peek(&queue->ring, &size_bytes);
    queue->lent = bytes != NULL;
    if (!bytes || !record_unpack(bytes, size_bytes, &queue->record, queue->atoms)) {
        return NULL;
    }
    return &queue->record;
}
