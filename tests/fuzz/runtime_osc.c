// Any bytes as an OSC packet.
#include "lang/interp/osc_pattern.h"
#include "runtime/control/osc_packet.h"
#include "runtime/realtime/packing.h"
#include "tests/support/check.h"

static void touch(void *context, const OscMessage *message)
{
    const bool has_text = message->atom_count && message->atoms[0].kind == COLLA_TEXT;
    CHECK(osc_pattern_matches(message->address, message->address));
    osc_pattern_matches(message->address, has_text ? message->atoms[0].text : "/colla/fader/1");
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
    const uint32_t refused_count = osc_packet_read(packet, size, touch, &touched);
    CHECK(!size || packet[0] == '#' || refused_count == !touched);
    free(packet);
    return 0;
}
