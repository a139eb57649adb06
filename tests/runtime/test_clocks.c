// Keeping two clocks together: a separate input device's, and the system's, against the output's.
#include "base/random.h"
#include "runtime/device/catalogue.h"
#include "runtime/device/resampled_input.h"
#include "runtime/realtime/input_queue.h"
#include "tests/support/check.h"

enum { RATE_HZ = 48000, READ_FRAMES = 128, MAX_WRITE_FRAMES = 1024, LENGTH_S = 60 };

typedef struct Outcome {
    uint32_t dropout_count;
    double worst_kink;  // where a sine would be smooth
    double worst_cents; // in the last ten seconds, over tenths of a second
} Outcome;

// Both callbacks come up to a millisecond late. The writer stalls from `stall_s` for half a second.
static Outcome hear_a_sine(double from_hz, double speed, uint32_t write_frames, double stall_s)
{
    Arena arena = {0};
    ResampledInput *const input = resampled_input_new(&arena, 1, from_hz, RATE_HZ, READ_FRAMES);
    Random random = {1};
    Outcome outcome = {0};
    const double turn = 2 * M_PI * 1000 * speed / RATE_HZ;
    double before[2] = {0};
    double first_crossing = 0;
    uint32_t crossing_count = 0;
    double write_s = 0;
    for (int64_t written = 0, read = 0; read < LENGTH_S * RATE_HZ; read += READ_FRAMES) {
        const double read_s = (double)read / RATE_HZ + 1e-3 * random_unit(&random);
        while (write_s < read_s) {
            float block[MAX_WRITE_FRAMES];
            for (uint32_t i = 0; i < write_frames; ++i) {
                block[i] = (float)sin(2 * M_PI * 1000 * (double)written++ / from_hz);
            }
            if (write_s < stall_s || write_s > stall_s + 0.5) {
                resampled_input_write(input, (const float *const[]){block}, write_frames, write_s);
            }
            write_s = (double)written / (from_hz * speed) + 1e-3 * random_unit(&random);
        }
        bool dropout = false;
        const float *const heard = resampled_input_read(input, READ_FRAMES, read_s, &dropout)[0];
        outcome.dropout_count += dropout;
        for (uint32_t i = 0; i < READ_FRAMES; before[0] = before[1], before[1] = heard[i++]) {
            if (read_s > 0.2 && (read_s < stall_s || read_s > stall_s + 1)) {
                const double kink = heard[i] - 2 * cos(turn) * before[1] + before[0];
                outcome.worst_kink = fmax(outcome.worst_kink, fabs(kink));
            }
            if (read_s > LENGTH_S - 10 && before[1] < 0 && heard[i] >= 0 &&
                crossing_count++ % 100 == 0) {
                const double crossing = (double)(read + i) - heard[i] / (heard[i] - before[1]);
                const double cents = 1200 * log2((crossing - first_crossing) * turn / (200 * M_PI));
                outcome.worst_cents = fmax(outcome.worst_cents, first_crossing ? fabs(cents) : 0);
                first_crossing = crossing;
            }
        }
    }
    CHECK(crossing_count > 9000);
    arena_free(&arena);
    return outcome;
}

static void an_input_with_another_rate_and_clock_loses_no_sample_and_keeps_its_pitch(void)
{
    const struct {
        double from_hz, speed;
        uint32_t write_frames;
    } cards[] = {{44100, 0.997, 128}, {48000, 1.003, 1024}, {96000, 1.0001, 64}, {16000, 1, 160}};
    for (size_t i = 0; i < sizeof cards / sizeof *cards; ++i) {
        const Outcome outcome =
            hear_a_sine(cards[i].from_hz, cards[i].speed, cards[i].write_frames, INFINITY);
        CHECK_NEAR(outcome.dropout_count, 0, 0);
        CHECK_NEAR(outcome.worst_kink, 0, 0.002); // a lost sample would give 0.13
        CHECK_NEAR(outcome.worst_cents, 0, 0.5);
    }
}

static void a_stall_of_the_input_is_one_dropout(void)
{
    const Outcome outcome = hear_a_sine(44100, 1, 256, 20);
    CHECK_NEAR(outcome.dropout_count, 1, 0);
    CHECK_NEAR(outcome.worst_kink, 0, 0.002);
}

// Returns how late a timed message would be, so long after the card has lost 150 ms.
static double lateness_s(bool is_flagged, double after_s)
{
    Arena arena = {0};
    InputQueue queue;
    input_queue_init(&queue, &arena, RATE_HZ);
    Random random = {2};
    for (int64_t clock = 0; (double)clock <= (2 + after_s) * RATE_HZ; clock += 64) {
        const double lost_s = clock >= 2 * RATE_HZ ? 0.15 : 0;
        const double now_s = 100 + (double)clock / RATE_HZ + lost_s + 1e-3 * random_unit(&random);
        input_queue_note_time(&queue, clock, now_s, is_flagged && clock == 2 * RATE_HZ);
    }
    arena_free(&arena);
    return 100.15 - atomic_load(&queue.origin_s);
}

static void timed_messages_are_on_time_again_after_a_dropout(void)
{
    CHECK_NEAR(lateness_s(true, 0), 0, 1e-3);
    CHECK_NEAR(lateness_s(false, 0.55), 0, 1e-4);
}

static void a_card_is_known_again_under_another_number(void)
{
    CHECK(catalogue_is_same_card("Scarlett 2i2: Audio (hw:1,0)", "Scarlett 2i2: Audio (hw:12,0)"));
    CHECK(!catalogue_is_same_card("Scarlett 2i2: Audio (hw:1,0)", "Scarlett 4i4: Audio (hw:1,0)"));
    CHECK(!catalogue_is_same_card("HDA: HDMI (hw:0,3)", "HDA: HDMI (hw:0,7)"));
    CHECK(!catalogue_is_same_card("card1", "card2"));
}

int main(void)
{
    RUN(an_input_with_another_rate_and_clock_loses_no_sample_and_keeps_its_pitch);
    RUN(a_stall_of_the_input_is_one_dropout);
    RUN(timed_messages_are_on_time_again_after_a_dropout);
    RUN(a_card_is_known_again_under_another_number);
}
