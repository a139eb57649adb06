// What a recording keeps of a span of its output: a checksum, which tells the last bit, and each
// channel's energy, which can be compared on another processor. Thread: any.
#ifndef COLLA_RUNTIME_FILES_RECORDING_DIGEST_H
#define COLLA_RUNTIME_FILES_RECORDING_DIGEST_H

#include "audio/audio.h"
#include "runtime/realtime/output_queue.h"

typedef struct Digest {
    uint64_t checksum;                  // FNV-1a over the 32-bit samples, frame by frame
    float energies[AUDIO_MAX_CHANNELS]; // sums of squares
} Digest;

Digest digest_start(void);

// Adds the packet's channels from `first_channel` on.
void digest_add(Digest *digest, const Packet *packet, uint32_t first_channel);

#endif
