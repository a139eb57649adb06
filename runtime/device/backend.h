// What a sound system offers to device.c: JACK, PortAudio and the dummy each fill in a Backend.
// Thread: one at a time, and not the audio thread, but for the callback.
#ifndef COLLA_RUNTIME_DEVICE_BACKEND_H
#define COLLA_RUNTIME_DEVICE_BACKEND_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { DEVICE_NAME_BYTES = 320, DEVICE_TEXT_BYTES = 1024 };

typedef struct Backend Backend;

typedef struct DeviceInfo {
    const Backend *backend;
    char name[DEVICE_NAME_BYTES];
    char system[64];
    uint32_t input_count;
    uint32_t output_count;
    double rate_hz;
    bool is_default_input;
    bool is_default_output;
} DeviceInfo;

typedef struct StreamBlock {
    const float *const *inputs;
    float *const *outputs;
    uint32_t frames;
    bool dropout; // sound was lost since the last block
    bool has_server_frame;
    uint32_t server_frame; // of its first frame, on the clock that the server's MIDI shares
} StreamBlock;

static inline void stream_block_silence(const StreamBlock *block, uint32_t output_count)
{
    for (uint32_t channel = 0; channel < output_count; ++channel) {
        memset(block->outputs[channel], 0, block->frames * sizeof(float));
    }
}

// It must outlive the stream. Either count may be 0.
typedef struct StreamRequest {
    const char *client_name;
    const char *input_name;
    const char *output_name;
    uint32_t input_count;
    uint32_t output_count;
    double rate_hz;
    uint32_t block_frames; // 0 leaves it to the system
    void (*callback)(void *context, const StreamBlock *block);
    void *context;
} StreamRequest;

typedef struct StreamFacts {
    double input_latency_s;
    double output_latency_s;
    char inputs[DEVICE_TEXT_BYTES]; // what they are connected to
    char outputs[DEVICE_TEXT_BYTES];
} StreamFacts;

typedef enum Health {
    HEALTH_GOOD,
    HEALTH_UNPLUGGED, // it goes on, and connects itself again when it can
    HEALTH_DEAD       // it must be closed
} Health;

// A function that fails, or finds bad health, says why in `problem`.
struct Backend {
    // A server clocks all its devices, gives the callback its priority, and outlives a stall.
    bool is_server;
    // They bracket every use of the others, and nest. The list is made by the outermost.
    void (*begin)(void);
    void (*end)(void);
    uint32_t (*list)(DeviceInfo *devices, uint32_t room);
    // The rate at which the device would really run.
    double (*nearest_rate_hz)(const DeviceInfo *device, bool as_input, double wanted_hz);
    void *(*open)(const StreamRequest *request, char problem[DEVICE_TEXT_BYTES]);
    bool (*start)(void *stream, StreamFacts *facts, char problem[DEVICE_TEXT_BYTES]);
    Health (*check)(void *stream, char problem[DEVICE_TEXT_BYTES]);
    void (*close)(void *stream);
};

extern const Backend JACK_BACKEND, PORTAUDIO_BACKEND, DUMMY_BACKEND;

#endif
