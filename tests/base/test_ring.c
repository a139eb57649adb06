#include "base/random.h"
#include "base/ring.h"
#include "tests/support/check.h"

#include <pthread.h>
#include <sched.h>

enum { CAPACITY = 1024, MESSAGE_COUNT = 5000, LONGEST = CAPACITY / 2 - 16 };

static void a_full_ring_refuses_and_recovers(void)
{
    Arena arena = {0};
    Ring ring;
    ring_init(&ring, &arena, CAPACITY);
    size_t size = 0;
    CHECK(!ring_peek(&ring, &size));
    CHECK(!ring_reserve(&ring, CAPACITY) && !ring_reserve(&ring, SIZE_MAX));
    uint32_t count = 0;
    for (; ring_reserve(&ring, 56); ++count) {
        ring_commit(&ring);
    }
    CHECK(count == CAPACITY / 64);
    CHECK(ring_peek(&ring, &size) && size == 56);
    ring_release(&ring);
    CHECK(ring_reserve(&ring, 56));
    arena_free(&arena);
}

static void *write_messages(void *ring)
{
    Random random = {1};
    for (uint32_t i = 0; i < MESSAGE_COUNT; ++i) {
        const size_t size = random_bits(&random) % (LONGEST + 1);
        void *room = NULL;
        while (!(room = ring_reserve(ring, size))) {
            sched_yield();
        }
        memset(room, (int)(i % 251), size);
        ring_commit(ring);
    }
    return NULL;
}

static void messages_of_any_size_cross_threads_whole_and_in_order(void)
{
    Arena arena = {0};
    Ring ring;
    ring_init(&ring, &arena, CAPACITY);
    pthread_t writer;
    CHECK(pthread_create(&writer, NULL, write_messages, &ring) == 0);
    Random random = {1};
    for (uint32_t i = 0; i < MESSAGE_COUNT; ++i) {
        size_t size = 0;
        const uint8_t *bytes = NULL;
        while (!(bytes = ring_peek(&ring, &size))) {
            sched_yield();
        }
        CHECK(size == random_bits(&random) % (LONGEST + 1) && (uintptr_t)bytes % 8 == 0);
        CHECK(!size || (bytes[0] == i % 251 && bytes[size - 1] == i % 251));
        ring_release(&ring);
    }
    pthread_join(writer, NULL);
    arena_free(&arena);
}

int main(void)
{
    RUN(a_full_ring_refuses_and_recovers);
    RUN(messages_of_any_size_cross_threads_whole_and_in_order);
}
