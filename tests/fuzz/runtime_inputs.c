// Any bytes as an input of a recording, and as a line typed at the desk.
#include "runtime/realtime/input_queue.h"
#include "runtime/realtime/packing.h"
#include "tests/support/check.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static CollaAtom atoms[MAX_ATOMS];
    static Arena arena;
    static InputQueue queue;
    if (!queue.atoms) {
        input_queue_init(&queue, &arena, 48000);
    }
    uint8_t *const copy = calloc(size + 1, 1);
    CHECK(copy);
    Input input;
    if (input_unpack(data, size, &input, atoms)) {
        CHECK(input_pack(&input, NULL) == size && input_pack(&input, copy) == size);
        CHECK(memcmp(copy, data, size) == 0);
    }
    memcpy(copy, data, size);
    input_queue_post_line(&queue, LANE_HOST, (char *)copy);
    size_t posted_size = 0;
    const uint8_t *const posted = ring_peek(&queue.lanes[LANE_HOST], &posted_size);
    if (posted) {
        CHECK(input_unpack(posted, posted_size, &input, atoms));
        ring_release(&queue.lanes[LANE_HOST]);
    }
    free(copy);
    return 0;
}
