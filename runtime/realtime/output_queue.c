#include "runtime/realtime/output_queue.h"

#include "base/exchange/atom.h"
#include "runtime/realtime/packing.h"

#include <math.h>

typedef enum PacketKind { PACKET_RECORD, PACKET_INPUT, PACKET_SOUND } PacketKind;

// What comes ahead of a packet's bytes in the ring.
typedef struct Header {
    int64_t sample;
    uint32_t frames;
    uint32_t channel_count;
    uint32_t lost_record_count;
    uint8_t kind; // a PacketKind
    bool after_loss;
} Header;

static void handle(const OutputQueue *queue, const Packet *packet)
{
    queue->options.handler(queue->options.context, packet);
}

static void unpack_and_handle(OutputQueue *queue, const Header *header, size_t size_bytes)
{
    const uint8_t *const bytes = (const uint8_t *)(header + 1);
    Packet packet = {.sample = header->sample,
                     .frames = header->frames,
                     .channel_count = header->channel_count,
                     .after_loss = header->after_loss,
                     .lost_record_count = header->lost_record_count};
    CollaRecord record;
    Input input;
    if (header->kind == PACKET_SOUND) {
        packet.sound = (const float *)(header + 1);
    } else if (header->kind == PACKET_RECORD) {
        packet.record = record_unpack(bytes, size_bytes, &record, queue->atoms) ? &record : NULL;
    } else {
        packet.input = input_unpack(bytes, size_bytes, &input, queue->atoms) ? &input : NULL;
    }
    handle(queue, &packet);
}

static void *run_thread(void *argument)
{
    OutputQueue *const queue = argument;
    for (bool last_round = false; !last_round;) {
        os_semaphore_wait(queue->wake, INFINITY);
        last_round = atomic_load(&queue->stopping);
        size_t size_bytes = 0;
        for (const Header *header; (header = ring_peek(&queue->ring, &size_bytes));) {
            unpack_and_handle(queue, header, size_bytes - sizeof *header);
            ring_release(&queue->ring);
        }
        handle(queue, &(Packet){0});
    }
    return NULL;
}

bool output_queue_start(OutputQueue *queue, Arena *arena, const OutputQueueOptions *options)
{
    *queue = (OutputQueue){.options = *options};
    if (options->threaded || options->carries & (CARRIES_INPUT_SOUND | CARRIES_OUTPUT_SOUND)) {
        ring_init(&queue->ring, arena, options->capacity_bytes);
    }
    if (!options->threaded) {
        return true;
    }
    queue->atoms = ARENA_NEW(arena, CollaAtom, MAX_ATOMS);
    queue->wake = os_semaphore_new();
    queue->thread = queue->wake ? os_thread_start(run_thread, queue) : NULL;
    if (!queue->thread) {
        output_queue_stop(queue);
    }
    return queue->thread != NULL;
}

void output_queue_stop(OutputQueue *queue)
{
    if (queue->thread) {
        atomic_store(&queue->stopping, true);
        os_semaphore_post(queue->wake);
        os_thread_join(queue->thread);
    }
    os_semaphore_free(queue->wake);
    queue->thread = NULL;
    queue->wake = NULL;
    queue->options.carries = 0;
}

// Returns room for `size_bytes`, or NULL. With no thread, the ring only serves as scratch space.
static void *reserve(OutputQueue *queue, Header header, size_t size_bytes)
{
    const size_t whole_bytes = sizeof header + size_bytes;
    Header *room = NULL;
    if (queue->thread) {
        room = ring_reserve(&queue->ring, whole_bytes);
    } else if (whole_bytes <= queue->ring.capacity_bytes) {
        room = (Header *)queue->ring.bytes;
    }
    if (!room) {
        queue->lost |= header.kind != PACKET_RECORD;
        atomic_fetch_add(&queue->dropped_count, 1);
        return NULL;
    }
    header.after_loss = queue->lost;
    header.lost_record_count = queue->lost_record_count;
    queue->lost = false;
    queue->lost_record_count = 0;
    *room = header;
    return room + 1;
}

static void commit(OutputQueue *queue)
{
    ring_commit(&queue->ring);
    queue->unannounced = true;
}

// How far a record of this kind may fill the ring.
static size_t share_bytes(const OutputQueue *queue, const CollaRecord *record)
{
    const bool comes_in_bursts = record->kind == COLLA_MESSAGE || record->kind == COLLA_WARNING;
    return queue->ring.capacity_bytes / 8 * (comes_in_bursts ? 6 : 7);
}

void output_queue_send_record(OutputQueue *queue, const CollaRecord *record)
{
    if (!(queue->options.carries & CARRIES_RECORDS)) {
        return;
    }
    if (!queue->thread) {
        handle(queue, &(Packet){.record = record});
        return;
    }
    const size_t size_bytes = record_pack(record, NULL);
    uint8_t *room = NULL;
    if (ring_used_bytes(&queue->ring) + size_bytes <= share_bytes(queue, record)) {
        room = reserve(queue, (Header){.kind = PACKET_RECORD}, size_bytes);
    } else {
        atomic_fetch_add(&queue->dropped_count, 1);
    }
    if (room) {
        record_pack(record, room);
        commit(queue);
    } else if (record_is_traced(record)) {
        ++queue->lost_record_count;
    }
}

void output_queue_send_input(OutputQueue *queue, const Input *input)
{
    if (!(queue->options.carries & CARRIES_INPUTS)) {
        return;
    }
    if (!queue->thread) {
        handle(queue, &(Packet){.input = input});
        return;
    }
    uint8_t *const room = reserve(queue, (Header){.kind = PACKET_INPUT}, input_pack(input, NULL));
    if (room) {
        input_pack(input, room);
        commit(queue);
    }
}

void output_queue_send_sound(OutputQueue *queue, int64_t sample, const Block *block)
{
    const uint32_t carries = queue->options.carries;
    if (!(carries & (CARRIES_INPUT_SOUND | CARRIES_OUTPUT_SOUND))) {
        return;
    }
    const uint32_t input_count = carries & CARRIES_INPUT_SOUND ? block->input_count : 0;
    const uint32_t count = input_count + (carries & CARRIES_OUTPUT_SOUND ? block->output_count : 0);
    const size_t size_bytes = (size_t)block->frames * count * sizeof(float);
    const Header header = {
        .sample = sample, .frames = block->frames, .channel_count = count, .kind = PACKET_SOUND};
    float *const sound = reserve(queue, header, size_bytes);
    if (!sound) {
        return;
    }
    for (uint32_t channel = 0; channel < count; ++channel) {
        const float *const from = channel < input_count
                                      ? block_input(block, channel)
                                      : block_output(block, channel - input_count);
        for (uint32_t i = 0; i < header.frames; ++i) {
            sound[i * count + channel] = from[i];
        }
    }
    if (queue->thread) {
        commit(queue);
    } else {
        unpack_and_handle(queue, (const Header *)queue->ring.bytes, size_bytes);
    }
}

void output_queue_announce(OutputQueue *queue)
{
    if (queue->unannounced) {
        queue->unannounced = false;
        os_semaphore_post(queue->wake);
    }
}
