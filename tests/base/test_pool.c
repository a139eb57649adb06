#include "base/pool.h"
#include "base/random.h"
#include "tests/support/check.h"

enum { POOL_BYTES = 1 << 18, SLOT_COUNT = 200 };

static void test_sizes_round_up_to_powers_of_two(void)
{
    CHECK(pool_block_bytes(0) == 32 && pool_block_bytes(32) == 32);
    CHECK(pool_block_bytes(33) == 64 && pool_block_bytes(4097) == 8192);
}

static void test_an_odd_size_is_used_whole(void)
{
    Arena arena = {0};
    Pool pool;
    pool_init(&pool, &arena, 7 * 1024);
    CHECK(!pool_alloc(&pool, 4097) && !pool_alloc(&pool, SIZE_MAX));
    for (uint32_t i = 0; i < 7; ++i) {
        CHECK(pool_alloc(&pool, 1024));
    }
    CHECK(!pool_alloc(&pool, 1) && pool.used_bytes == 7 * 1024);
    arena_free(&arena);
}

static void test_blocks_never_overlap_and_merge_again(void)
{
    Arena arena = {0};
    Pool pool;
    pool_init(&pool, &arena, POOL_BYTES);
    Random random = {1};
    unsigned char *blocks[SLOT_COUNT] = {0};
    size_t sizes[SLOT_COUNT] = {0};
    for (uint32_t turn = 0; turn < 20000; ++turn) {
        const uint32_t slot = (uint32_t)(random_bits(&random) % SLOT_COUNT);
        for (size_t i = 0; blocks[slot] && i < sizes[slot]; ++i) {
            CHECK(blocks[slot][i] == slot);
        }
        pool_free(&pool, blocks[slot], sizes[slot]);
        sizes[slot] = 1 + random_bits(&random) % 3000;
        blocks[slot] = pool_alloc(&pool, sizes[slot]);
        if (blocks[slot]) {
            CHECK((uintptr_t)blocks[slot] % 16 == 0);
            memset(blocks[slot], (int)slot, sizes[slot]);
        }
    }
    for (uint32_t slot = 0; slot < SLOT_COUNT; ++slot) {
        pool_free(&pool, blocks[slot], sizes[slot]);
    }
    CHECK(pool.used_bytes == 0 && pool_alloc(&pool, POOL_BYTES));
    arena_free(&arena);
}

int main(void)
{
    RUN(test_sizes_round_up_to_powers_of_two);
    RUN(test_an_odd_size_is_used_whole);
    RUN(test_blocks_never_overlap_and_merge_again);
}
