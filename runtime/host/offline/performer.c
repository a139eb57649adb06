#include "runtime/host/offline/performer.h"

#include "base/clock.h"
#include "base/random.h"

#include <stdlib.h>

static const double LEAD_IN_S = 0.5;
static const double GRACE_S = 0.07;
static const double TRILL_STEP_S = 0.08;
static const double MISSED_SHARE = 0.05;
static const double WRONG_SHARE = 0.05;
// The tempo wanders by about this share of itself, and forgets a deviation in about this time.
static const double RUBATO_DEPTH = 0.12;
static const double RUBATO_MEMORY_S = 4;
static const double UNEVENNESS = 0.04;
static const double LONGEST_S = 24 * 3600;
enum { MAX_STEPS_IN_EVENT = 1000 };

typedef struct Performer {
    Take *take;
    Random random;
    bool held[128];
} Performer;

static int32_t key_of(EventPitch pitch, int32_t slip)
{
    return (int32_t)fmin(fmax(round(pitch.midicents / 100.0) + slip, 0), 127);
}

static void send_key(Performer *performer, double time_s, int32_t key, bool down)
{
    Take *const take = performer->take;
    performer->held[key] = down;
    const int64_t sample = clock_sample_at(time_s, take->rate_hz);
    const Input input = down ? input_from_midi(sample, 0x90, (uint8_t)key, 80)
                             : input_from_midi(sample, 0x80, (uint8_t)key, 0);
    ARENA_APPEND(&take->arena, take->inputs, take->input_count, input);
}

// Lifts every key but those that `kept` ties over.
static void release(Performer *performer, double time_s, const EventItem *kept)
{
    for (int32_t key = 0; key < 128; ++key) {
        bool tied = false;
        for (uint32_t i = 0; kept && performer->held[key] && i < kept->pitch_count; ++i) {
            tied |= kept->pitches[i].tied && key_of(kept->pitches[i], 0) == key;
        }
        if (performer->held[key] && !tied) {
            send_key(performer, time_s, key, false);
        }
    }
}

static void strike(Performer *performer, double time_s, const EventItem *item, int32_t slip)
{
    release(performer, time_s, item);
    for (uint32_t i = 0; i < item->pitch_count; ++i) {
        const int32_t key = key_of(item->pitches[i], slip);
        if (!item->pitches[i].tied && !performer->held[key]) {
            send_key(performer, time_s, key, true);
        }
    }
}

static void play_event(Performer *performer, const WrittenEvent *event, double time_s,
                       double length_s, bool may_slip)
{
    const double luck = may_slip ? random_unit(&performer->random) : 1;
    int32_t slip = 0;
    if (luck < MISSED_SHARE + WRONG_SHARE) {
        slip = random_bits(&performer->random) & 1U ? 1 : -1;
    }
    if (luck < MISSED_SHARE || !event->item_count) {
        release(performer, time_s, NULL);
        return;
    }
    const uint32_t step_count =
        event->kind == EVENT_TRILL
            ? (uint32_t)fmin(fmax(length_s / TRILL_STEP_S, 2), MAX_STEPS_IN_EVENT)
            : event->item_count;
    for (uint32_t step = 0; step < step_count; ++step) {
        strike(performer, time_s + length_s * step / step_count,
               &event->items[step % event->item_count], slip);
    }
}

void performer_play(Take *take, const WrittenEvent *events, uint32_t event_count, uint64_t seed,
                    double rate_hz)
{
    *take = (Take){.rate_hz = rate_hz};
    Performer performer = {.take = take, .random = {seed}};
    double time_s = LEAD_IN_S;
    double slowness = RUBATO_DEPTH * random_normal(&performer.random);
    for (uint32_t i = 0; i < event_count && time_s < LONGEST_S; ++i) {
        const WrittenEvent *const event = &events[i];
        const double written_s = fmin(event->duration_beats * 60 / event->bpm, LONGEST_S);
        const double length_s = fmax(written_s * (event->fermata ? 2 : 1), GRACE_S) *
                                exp(slowness + UNEVENNESS * random_normal(&performer.random));
        if (event->kind == EVENT_UNHEARD) {
            ARENA_APPEND(&take->arena, take->inputs, take->input_count,
                         (Input){.kind = INPUT_COMMAND,
                                 .sample = clock_sample_at(time_s, rate_hz),
                                 .name = "nextevent"});
        }
        // The follower would rightly wait for ever at an event that may not be skipped.
        const bool is_inner = i > 0 && i + 1 < event_count;
        const bool may_slip = is_inner && !event->hook && events[i - 1].kind != EVENT_UNHEARD &&
                              events[i + 1].kind != EVENT_UNHEARD;
        play_event(&performer, event, time_s, length_s, may_slip);
        time_s += length_s;
        const double kept = exp(-written_s / RUBATO_MEMORY_S);
        slowness = slowness * kept +
                   RUBATO_DEPTH * sqrt(1 - kept * kept) * random_normal(&performer.random);
    }
    release(&performer, time_s, NULL);
    take->length_frames = clock_sample_at(time_s, rate_hz) + 1;
}
