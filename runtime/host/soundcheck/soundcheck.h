// Tries the microphones and the loudspeakers, and says what to change. Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_SOUNDCHECK_SOUNDCHECK_H
#define COLLA_RUNTIME_HOST_SOUNDCHECK_SOUNDCHECK_H

#include "runtime/device/device.h"

// Numbers are 0 unless they were given.
typedef struct SoundcheckOptions {
    DeviceNames names;
    uint64_t input_count;
    uint64_t output_count;
    uint64_t input_channel;
    uint64_t rate_hz;
    uint64_t block_frames;
    double listen_s;
} SoundcheckOptions;

// True if all is ready. As live_run, it may end the program.
bool soundcheck_run(const SoundcheckOptions *options);

#endif
