#include "runtime/realtime/input_queue.h"

#include "base/os/clock.h"
#include "runtime/realtime/packing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LANE_BYTES = 1 << 17, MAX_HELD = 1024, MAX_HELD_BYTES = 1024, MAX_WORDS = 64 };
// Bounds the time that a flood can take from one cycle.
enum { MAX_PER_LANE_AND_CYCLE = 64 };

struct HeldInput {
    HeldInput *next;
    int64_t sample;
    size_t size_bytes;
    uint8_t bytes[MAX_HELD_BYTES];
};

void input_queue_init(InputQueue *queue, Arena *arena, double rate_hz)
{
    *queue = (InputQueue){.atoms = ARENA_NEW(arena, CollaAtom, MAX_ATOMS),
                          .spare = ARENA_NEW(arena, HeldInput, MAX_HELD),
                          .rate_hz = rate_hz};
    for (uint32_t i = 0; i + 1 < MAX_HELD; ++i) {
        queue->spare[i].next = &queue->spare[i + 1];
    }
    for (uint32_t lane = 0; lane < LANE_COUNT; ++lane) {
        ring_init(&queue->lanes[lane], arena, LANE_BYTES);
    }
}

bool input_queue_post(InputQueue *queue, Lane lane, const Input *input)
{
    uint8_t *const room = ring_reserve(&queue->lanes[lane], input_pack(input, NULL));
    if (room) {
        input_pack(input, room);
        ring_commit(&queue->lanes[lane]);
    } else {
        atomic_fetch_add(&queue->dropped_count, 1);
    }
    return room != NULL;
}

static CollaAtom atom_from_word(const char *word)
{
    char *rest = NULL;
    if (word[0] && !word[strspn(word, "0123456789+-.eE")]) {
        const int64_t integer = strtoll(word, &rest, 10);
        if (!*rest) {
            return (CollaAtom){COLLA_INTEGER, .integer = integer};
        }
        const double real = strtod(word, &rest);
        if (!*rest) {
            return (CollaAtom){COLLA_REAL, .real = real};
        }
    }
    return (CollaAtom){COLLA_TEXT, .text = word};
}

void input_queue_post_line(InputQueue *queue, Lane lane, char *line)
{
    static const char BLANKS[] = " \t\r\n";
    CollaAtom words[MAX_WORDS];
    uint32_t count = 0;
    for (char *at = line + strspn(line, BLANKS); *at && count < MAX_WORDS;
         at += strspn(at, BLANKS)) {
        const bool quoted = *at == '"';
        char *const word = at + quoted;
        at = word + strcspn(word, quoted ? "\"" : BLANKS);
        if (*at) {
            *at++ = '\0';
        }
        words[count] =
            quoted || !count ? (CollaAtom){COLLA_TEXT, .text = word} : atom_from_word(word);
        ++count;
    }
    if (count) {
        const Input command = input_from_command(words[0].text, words + 1, count - 1);
        input_queue_post(queue, lane, &command);
    }
}

int64_t input_queue_sample_in(const InputQueue *queue, double delay_s)
{
    const double now_s = os_now_s();
    const double origin_s = atomic_load(&queue->origin_s);
    return llround(((origin_s > 0 ? now_s - origin_s : 0) + delay_s) * queue->rate_hz);
}

// A callback is only ever late, so the earliest estimate of the origin is the best. Old ones are
// forgotten, since clocks drift, and since not every host knows when its device has lost time.
void input_queue_note_time(InputQueue *queue, int64_t clock, double now_s, bool dropout)
{
    static const double WINDOW_S = 0.25;
    const double estimate_s = now_s - (double)clock / queue->rate_hz;
    double origin_s = atomic_load(&queue->origin_s);
    const bool is_new = dropout || origin_s <= 0;
    if (is_new || (double)(clock - queue->window_start) >= WINDOW_S * queue->rate_hz) {
        origin_s = is_new ? estimate_s : queue->window_origin_s;
        queue->window_origin_s = estimate_s;
        queue->window_start = clock;
    }
    queue->window_origin_s = fmin(queue->window_origin_s, estimate_s);
    atomic_store(&queue->origin_s, fmin(origin_s, estimate_s));
}

static void hold(InputQueue *queue, int64_t sample, const uint8_t *bytes, size_t size_bytes)
{
    HeldInput *const held = queue->spare;
    if (!held || size_bytes > MAX_HELD_BYTES) {
        atomic_fetch_add(&queue->dropped_count, 1);
        return;
    }
    queue->spare = held->next;
    held->sample = sample;
    held->size_bytes = size_bytes;
    memcpy(held->bytes, bytes, size_bytes);
    HeldInput **link = &queue->held;
    while (*link && (*link)->sample <= sample) {
        link = &(*link)->next;
    }
    held->next = *link;
    *link = held;
}

void input_queue_collect(InputQueue *queue, Processor *processor)
{
    input_queue_deliver(queue, processor);
    for (uint32_t lane = 0; lane < LANE_COUNT; ++lane) {
        Ring *const ring = &queue->lanes[lane];
        size_t size_bytes = 0;
        const uint8_t *bytes = NULL;
        for (uint32_t i = 0; i < MAX_PER_LANE_AND_CYCLE && (bytes = ring_peek(ring, &size_bytes));
             ++i) {
            Input input;
            if (!input_unpack(bytes, size_bytes, &input, queue->atoms)) {
                atomic_fetch_add(&queue->dropped_count, 1);
            } else if (input.sample > processor->clock) {
                hold(queue, input.sample, bytes, size_bytes);
            } else {
                processor_apply(processor, &input);
            }
            ring_release(ring);
        }
    }
}

int64_t input_queue_deliver(void *context, Processor *processor)
{
    InputQueue *const queue = context;
    while (queue->held && queue->held->sample <= processor->clock) {
        HeldInput *const held = queue->held;
        Input input;
        if (input_unpack(held->bytes, held->size_bytes, &input, queue->atoms)) {
            processor_apply(processor, &input);
        }
        queue->held = held->next;
        held->next = queue->spare;
        queue->spare = held;
    }
    return queue->held ? queue->held->sample : INT64_MAX;
}
