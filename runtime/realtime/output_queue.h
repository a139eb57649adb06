// Carries packets from the audio thread to a handler that may block. Live, the handler runs on a
// thread of its own, and a packet that does not fit is dropped and counted. Offline, it runs at
// once, and nothing is lost. Records never fill the ring, and messages leave it more room than
// the other records do, so a burst of them costs no input, no sound and no cue.
#ifndef COLLA_RUNTIME_REALTIME_OUTPUT_QUEUE_H
#define COLLA_RUNTIME_REALTIME_OUTPUT_QUEUE_H

#include "base/os/thread.h"
#include "base/ring.h"
#include "runtime/engine/block.h"
#include "runtime/engine/input.h"

#include <string.h>

// One of `record`, `input` and `sound` is set, but for a packet that only says all is delivered.
typedef struct Packet {
    const CollaRecord *record;
    const Input *input;
    const float *sound; // interleaved, with the input channels first
    int64_t sample;     // of the first frame
    uint32_t frames;
    uint32_t channel_count;
    bool after_loss;            // inputs or sound ahead of this packet were dropped
    uint32_t lost_record_count; // dropped just ahead of it, of those that a trace has
} Packet;

typedef void PacketHandler(void *context, const Packet *packet);

enum { CARRIES_RECORDS = 1, CARRIES_INPUTS = 2, CARRIES_INPUT_SOUND = 4, CARRIES_OUTPUT_SOUND = 8 };

typedef struct OutputQueueOptions {
    uint32_t carries; // it ignores all else that it is sent
    PacketHandler *handler;
    void *context;
    size_t capacity_bytes; // a power of two; with no thread, only sound needs any
    bool threaded;
} OutputQueueOptions;

// A zeroed OutputQueue carries nothing.
typedef struct OutputQueue {
    OutputQueueOptions options;
    Ring ring;
    CollaAtom *atoms;
    bool lost; // this and the next are the sender's own, for the next packet that fits
    uint32_t lost_record_count;
    bool unannounced;
    OsThread *thread;
    OsSemaphore *wake;
    atomic_bool stopping;
    _Atomic uint64_t dropped_count;
} OutputQueue;

static inline bool record_is_traced(const CollaRecord *record)
{
    // Which pass a command took is an answer to whoever gave it, and no part of the performance.
    return record->kind != COLLA_REQUEST && record->kind != COLLA_HINDSIGHT &&
           (record->kind != COLLA_NOTICE || strcmp(record->name, "place") != 0);
}

// Main thread. False if no thread can be started.
bool output_queue_start(OutputQueue *queue, Arena *arena, const OutputQueueOptions *options);
// Main thread, after the last packet: delivers what is left.
void output_queue_stop(OutputQueue *queue);

// Audio thread.
void output_queue_send_record(OutputQueue *queue, const CollaRecord *record);
void output_queue_send_input(OutputQueue *queue, const Input *input);
void output_queue_send_sound(OutputQueue *queue, int64_t sample, const Block *block);
// Audio thread, once in a cycle: wakes the handler if something was sent. Never waits.
void output_queue_announce(OutputQueue *queue);

#endif
