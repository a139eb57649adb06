// The listener's CPU time for each second of sound, on a short score and on a very long one, for a
// single line, for chords across the piano, and for a line under loudspeakers. Each figure is the
// least of five runs.
#include "base/arena.h"
#include "base/random.h"
#include "listener/listener.h"
#include "tests/support/check.h"

#include <time.h>

enum { RATE_HZ = 44100, PLAYED_COUNT = 50, NOTE_FRAMES = RATE_HZ / 4, ROUNDS = 5 };

static WrittenEvent *compose(Arena *arena, uint32_t count, uint32_t voice_count)
{
    Random random = {1};
    WrittenEvent *const events = ARENA_NEW(arena, WrittenEvent, count);
    for (uint32_t i = 0; i < count; ++i) {
        EventPitch *const pitches = ARENA_NEW(arena, EventPitch, voice_count);
        const uint32_t width = voice_count > 1 ? 18 : 30;
        for (uint32_t voice = 0; voice < voice_count; ++voice) {
            const uint64_t key =
                (voice_count > 1 ? 28 : 55) + voice * width + random_bits(&random) % width;
            pitches[voice].midicents = 100.0F * (float)key;
        }
        EventItem *const item = ARENA_NEW(arena, EventItem, 1);
        *item = (EventItem){pitches, voice_count, false};
        events[i] = (WrittenEvent){
            .items = item, .item_count = 1, .beat = i, .duration_beats = 1, .bpm = 240};
    }
    return events;
}

static float *play(Arena *arena, const WrittenEvent *events)
{
    Random random = {2};
    float *const sound = ARENA_NEW(arena, float, PLAYED_COUNT *NOTE_FRAMES);
    for (uint32_t i = 0; i < PLAYED_COUNT * NOTE_FRAMES; ++i) {
        const EventItem *const item = events[i / NOTE_FRAMES].items;
        const double age_s = (double)(i % NOTE_FRAMES) / RATE_HZ;
        double sample = 1e-3 * random_normal(&random);
        for (uint32_t voice = 0; voice < item->pitch_count; ++voice) {
            const double hz = 440 * exp2((item->pitches[voice].midicents - 6900) / 1200.0);
            for (uint32_t harmonic = 1; harmonic <= 6; ++harmonic) {
                sample += 0.1 * exp(-8 * age_s) * sin(2 * M_PI * harmonic * hz * age_s) / harmonic;
            }
        }
        sound[i] = (float)sample;
    }
    return sound;
}

// The same music from another place in it, which comes back 20 ms later at a third of its level.
static const float *add_tape(Arena *arena, float *sound)
{
    enum { LENGTH = PLAYED_COUNT * NOTE_FRAMES, DELAY = RATE_HZ / 50 };
    float *const tape = ARENA_NEW(arena, float, LENGTH);
    for (uint32_t i = 0; i < LENGTH; ++i) {
        tape[i] = sound[(i + LENGTH / 3) % LENGTH];
    }
    for (uint32_t i = DELAY; i < LENGTH; ++i) {
        sound[i] += tape[i - DELAY] / 3;
    }
    return tape;
}

static double cpu_share(const WrittenEvent *events, uint32_t count, const float *sound,
                        const float *tape)
{
    Listener *const listener = listener_new(
        events, count,
        &(ListenerOptions){.rate_hz = RATE_HZ, .tune_hz = 440, .output_count = tape != NULL});
    CHECK(listener);
    listener_wait_for(listener, 0, 240, false);
    HeardEvent heard = {0};
    const clock_t start = clock();
    for (uint32_t done = 0, frames;
         done + (frames = listener_frames_wanted(listener)) <= PLAYED_COUNT * NOTE_FRAMES;
         done += frames) {
        const float *const output = tape ? tape + done : NULL;
        listener_hear_samples(listener, sound + done, &output, frames);
        while (listener_take_event(listener, &heard)) {
        }
    }
    const double cpu_s = (double)(clock() - start) / CLOCKS_PER_SEC;
    CHECK(heard.event == PLAYED_COUNT - 1);
    listener_free(listener);
    return cpu_s * RATE_HZ / (PLAYED_COUNT * NOTE_FRAMES);
}

int main(void)
{
    puts("CPU s per s of sound    50 events  50,000 events  ratio");
    static const struct {
        const char *name;
        uint32_t voice_count;
        bool has_tape;
    } CASES[] = {
        {"one line", 1, false}, {"chords, six octaves", 4, false}, {"a line and a tape", 1, true}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; ++i) {
        Arena arena = {0};
        const WrittenEvent *const events = compose(&arena, 50000, CASES[i].voice_count);
        float *const sound = play(&arena, events);
        const float *const tape = CASES[i].has_tape ? add_tape(&arena, sound) : NULL;
        double shorter = INFINITY;
        double longer = INFINITY;
        for (uint32_t round = 0; round < ROUNDS; ++round) {
            shorter = fmin(shorter, cpu_share(events, PLAYED_COUNT, sound, tape));
            longer = fmin(longer, cpu_share(events, 50000, sound, tape));
        }
        printf("%-22s %10.4f %14.4f %6.2f\n", CASES[i].name, shorter, longer, longer / shorter);
        arena_free(&arena);
    }
}
