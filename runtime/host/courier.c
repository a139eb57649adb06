#include "runtime/host/courier.h"

#include "base/exchange/atom.h"

#include <math.h>

typedef enum ParcelKind { PARCEL_RECORD, PARCEL_INPUT, PARCEL_SOUND } ParcelKind;

typedef struct Label {
    int64_t sample;
    uint32_t frames;
    uint32_t channel_count;
    ParcelKind kind;
    bool after_loss;
} Label;

static void deliver(Courier *courier, const Label *label, size_t size_bytes)
{
    const uint8_t *const bytes = (const uint8_t *)(label + 1);
    Parcel parcel = {.sample = label->sample,
                     .frames = label->frames,
                     .channel_count = label->channel_count,
                     .after_loss = label->after_loss};
    CollaRecord record;
    Input input;
    if (label->kind == PARCEL_SOUND) {
        parcel.sound = (const float *)(label + 1);
    } else if (label->kind == PARCEL_RECORD) {
        parcel.record = record_unpack(bytes, size_bytes, &record, courier->atoms) ? &record : NULL;
    } else {
        parcel.input = input_unpack(bytes, size_bytes, &input, courier->atoms) ? &input : NULL;
    }
    courier->handler(courier->context, &parcel);
}

static void *run_thread(void *argument)
{
    Courier *const courier = argument;
    for (bool last_round = false; !last_round;) {
        os_semaphore_wait(courier->wake, INFINITY);
        last_round = atomic_load(&courier->stopping);
        size_t size_bytes = 0;
        for (const Label *label; (label = ring_peek(&courier->ring, &size_bytes));) {
            deliver(courier, label, size_bytes - sizeof *label);
            ring_release(&courier->ring);
        }
        courier->handler(courier->context, &(Parcel){0});
    }
    return NULL;
}

bool courier_start(Courier *courier, Arena *arena, size_t capacity_bytes, bool threaded,
                   ParcelHandler *handler, void *context)
{
    *courier = (Courier){.handler = handler,
                         .context = context,
                         .atoms = ARENA_NEW(arena, CollaAtom, MAX_ATOMS),
                         .threaded = threaded};
    ring_init(&courier->ring, arena, capacity_bytes);
    if (!threaded) {
        return true;
    }
    courier->wake = os_semaphore_new();
    courier->thread = courier->wake ? os_thread_start(run_thread, courier) : NULL;
    if (!courier->thread) {
        os_semaphore_free(courier->wake);
        courier->handler = NULL;
    }
    return courier->thread != NULL;
}

void courier_stop(Courier *courier)
{
    if (courier->handler && courier->threaded) {
        atomic_store(&courier->stopping, true);
        os_semaphore_post(courier->wake);
        os_thread_join(courier->thread);
        os_semaphore_free(courier->wake);
    }
    courier->handler = NULL;
}

// Offline, the ring's memory only serves as scratch space.
static Label *begin(Courier *courier, Label label, size_t size_bytes)
{
    const size_t whole_bytes = sizeof label + size_bytes;
    Label *room = NULL;
    if (courier->threaded) {
        room = ring_reserve(&courier->ring, whole_bytes);
    } else if (whole_bytes <= courier->ring.capacity_bytes) {
        room = (Label *)courier->ring.bytes;
    }
    if (room) {
        *room = label;
        room->after_loss = courier->lost;
    } else {
        atomic_fetch_add(&courier->dropped_count, 1);
    }
    courier->lost = !room;
    return room;
}

static void end(Courier *courier, const Label *label, size_t size_bytes)
{
    if (courier->threaded) {
        ring_commit(&courier->ring);
        courier->unannounced = true;
    } else {
        deliver(courier, label, size_bytes);
    }
}

void courier_send_record(Courier *courier, const CollaRecord *record)
{
    Label *const label =
        courier->handler ? begin(courier, (Label){.kind = PARCEL_RECORD}, record_pack(record, NULL))
                         : NULL;
    if (label) {
        end(courier, label, record_pack(record, (uint8_t *)(label + 1)));
    }
}

void courier_send_input(Courier *courier, const Input *input)
{
    Label *const label =
        courier->handler ? begin(courier, (Label){.kind = PARCEL_INPUT}, input_pack(input, NULL))
                         : NULL;
    if (label) {
        end(courier, label, input_pack(input, (uint8_t *)(label + 1)));
    }
}

void courier_send_sound(Courier *courier, int64_t sample, const float *const *first,
                        uint32_t first_count, const float *const *second, uint32_t second_count,
                        uint32_t frames)
{
    const uint32_t count = first_count + second_count;
    const size_t size_bytes = (size_t)frames * count * sizeof(float);
    const Label wanted = {sample, frames, count, PARCEL_SOUND, false};
    Label *const label = courier->handler ? begin(courier, wanted, size_bytes) : NULL;
    if (!label) {
        return;
    }
    float *const sound = (float *)(label + 1);
    for (uint32_t channel = 0; channel < count; ++channel) {
        const float *const from =
            channel < first_count ? first[channel] : second[channel - first_count];
        for (uint32_t i = 0; i < frames; ++i) {
            sound[i * count + channel] = from[i];
        }
    }
    end(courier, label, size_bytes);
}

void courier_announce(Courier *courier)
{
    if (courier->unannounced) {
        courier->unannounced = false;
        os_semaphore_post(courier->wake);
    }
}
