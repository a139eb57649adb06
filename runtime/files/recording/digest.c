#include "runtime/files/recording/digest.h"

#include <string.h>

Digest digest_start(void)
{
    return (Digest){.checksum = UINT64_C(0xCBF29CE484222325)};
}

void digest_add(Digest *digest, const Packet *packet, uint32_t first_channel)
{
    const uint32_t count = packet->channel_count - first_channel;
    uint64_t checksum = digest->checksum;
    for (uint32_t i = 0; i < packet->frames; ++i) {
        const float *const frame = packet->sound + i * packet->channel_count + first_channel;
        for (uint32_t channel = 0; channel < count; ++channel) {
            uint32_t bits = 0;
            memcpy(&bits, &frame[channel], sizeof bits);
            checksum = (checksum ^ bits) * UINT64_C(0x100000001B3);
            digest->energies[channel] += frame[channel] * frame[channel];
        }
    }
    digest->checksum = checksum;
}
