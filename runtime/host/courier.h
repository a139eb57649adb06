// Carries parcels from the audio thread to a handler that may block. Live, the handler runs on a
// thread of its own, and a parcel that does not fit is dropped and counted. Offline, it runs at
// once, and nothing is lost.
#ifndef COLLA_RUNTIME_HOST_COURIER_H
#define COLLA_RUNTIME_HOST_COURIER_H

#include "base/os/thread.h"
#include "base/ring.h"
#include "runtime/host/packet.h"

// One of `record`, `input` and `sound` is set, but for a parcel that only says all is delivered.
typedef struct Parcel {
    const CollaRecord *record;
    const Input *input;
    const float *sound; // interleaved
    int64_t sample;     // of the first frame
    uint32_t frames;
    uint32_t channel_count;
    bool after_loss; // parcels ahead of this one were dropped
} Parcel;

typedef void ParcelHandler(void *context, const Parcel *parcel);

typedef struct Courier {
    ParcelHandler *handler; // NULL while the courier is not in use
    void *context;
    Ring ring;
    CollaAtom *atoms;
    bool threaded;
    bool lost; // the sender's own: since the last parcel that fitted
    bool unannounced;
    OsThread *thread;
    OsSemaphore *wake;
    atomic_bool stopping;
    _Atomic uint64_t dropped_count;
} Courier;

// Main thread. `capacity_bytes` is a power of two. False if no thread can be started.
bool courier_start(Courier *courier, Arena *arena, size_t capacity_bytes, bool threaded,
                   ParcelHandler *handler, void *context);
// Main thread, after the last parcel: delivers what is left.
void courier_stop(Courier *courier);

// Audio thread. They do nothing if the courier is not in use.
void courier_send_record(Courier *courier, const CollaRecord *record);
void courier_send_input(Courier *courier, const Input *input);
// The frames hold the channels of `first` and then those of `second`.
void courier_send_sound(Courier *courier, int64_t sample, const float *const *first,
                        uint32_t first_count, const float *const *second, uint32_t second_count,
                        uint32_t frames);
// Audio thread, once in a cycle: wakes the handler if something was sent. Never waits.
void courier_announce(Courier *courier);

#endif
