// Any bytes as an input of a recording, and as a line typed at the desk.
#include "runtime/live/inbox.h"
#include "tests/support/check.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static CollaAtom atoms[MAX_ATOMS];
    static Arena arena;
    static Inbox inbox;
    if (!inbox.atoms) {
        inbox_init(&inbox, &arena, 48000);
    }
    uint8_t *const copy = calloc(size + 1, 1);
    CHECK(copy);
    Input input;
    if (input_unpack(data, size, &input, atoms)) {
        CHECK(input_pack(&input, NULL) == size && input_pack(&input, copy) == size);
        CHECK(memcmp(copy, data, size) == 0);
    }
    memcpy(copy, data, size);
    inbox_post_line(&inbox, LANE_DESK, (char *)copy);
    size_t posted_size = 0;
    const uint8_t *const posted = ring_peek(&inbox.lanes[LANE_DESK], &posted_size);
    if (posted) {
        CHECK(input_unpack(posted, posted_size, &input, atoms));
        ring_release(&inbox.lanes[LANE_DESK]);
    }
    free(copy);
    return 0;
}
