// Any bytes as an OSC packet.
#include "runtime/control/osc_packet.h"
#include "runtime/realtime/packing.h"
#include "tests/support/check.h"

static void touch(void *context, const OscMessage *message)
{
    *(size_t *)context += input_pack(&(Input){.name = message->address,
                                              .atoms = message->atoms,
                                              .atom_count = message->atom_count},
                                     NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t *const packet = malloc(size ? size : 1);
    CHECK(packet);
    memcpy(packet, data, size);
    size_t touched = 0;
    const bool valid = osc_packet_read(packet, size, touch, &touched);
    CHECK(valid || !touched);
    free(packet);
    return 0;
}
