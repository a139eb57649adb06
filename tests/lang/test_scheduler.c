// Seeded random scores, against a model that only adds up their delays.
#include "base/clock.h"
#include "base/random.h"
#include "lang/interp/state.h"
#include "tests/lang/stage.h"
#include "tests/support/check.h"

enum { SCORE_COUNT = 300, MAX_FIRINGS = 4096, TICKS_PER_S = 12, LABEL_COUNT = 4 };

// Times are in twelfths of a second, which are not exact in binary. The tempo is 120.
typedef struct Firing {
    uint32_t tick;
    uint32_t message;
} Firing;

typedef struct Model {
    Random random;
    Log score;
    Firing firings[MAX_FIRINGS];
    uint32_t firing_count;
    uint32_t message_count;
    uint32_t abort_ticks[LABEL_COUNT]; // each abort comes half a tick later
} Model;

static uint32_t below(Model *model, uint32_t count)
{
    return (uint32_t)(random_bits(&model->random) % count);
}

static void write_delay(Model *model, uint32_t ticks)
{
    static const char *const formats[] = {"%u/6 ", "%u/12 s ", "(%u * 1000 / 12) ms "};
    log_add(&model->score, formats[below(model, 3)], ticks);
}

// Nothing of the sequence fires after `last_tick`.
static void write_sequence(Model *model, uint32_t tick, uint32_t last_tick, uint32_t depth)
{
    for (uint32_t count = 1 + below(model, 5); count > 0; --count) {
        const uint32_t delay = below(model, 4);
        tick += delay;
        write_delay(model, delay);
        if (depth < 4 && below(model, 2)) {
            const uint32_t label = below(model, LABEL_COUNT);
            const uint32_t cut = model->abort_ticks[label];
            log_add(&model->score, "group g%u {\n", label);
            write_sequence(model, tick, tick <= cut && cut < last_tick ? cut : last_tick,
                           depth + 1);
            log_add(&model->score, "}\n");
        } else {
            log_add(&model->score, "m %u\n", model->message_count);
            if (tick <= last_tick) {
                model->firings[model->firing_count++] = (Firing){tick, model->message_count};
            }
            ++model->message_count;
        }
    }
}

static int by_date_then_text(const void *left, const void *right)
{
    const Firing *const a = left;
    const Firing *const b = right;
    return a->tick != b->tick ? (int)a->tick - (int)b->tick : (int)a->message - (int)b->message;
}

static void check_against_model(uint64_t seed, bool aborts)
{
    static Model model;
    model = (Model){.random = {seed}};
    log_add(&model.score, "BPM 120\n");
    for (uint32_t i = 0; i < LABEL_COUNT; ++i) {
        model.abort_ticks[i] = aborts ? below(&model, 16) : 1000;
        log_add(&model.score, "group { %u/24 s abort g%u }\n", 2 * model.abort_ticks[i] + 1, i);
    }
    write_sequence(&model, 0, UINT32_MAX, 0);
    qsort(model.firings, model.firing_count, sizeof(Firing), by_date_then_text);
    Log expected = {0};
    log_add(&expected, "%s", "");
    for (uint32_t i = 0; i < model.firing_count; ++i) {
        log_add(&expected, "%.12g m %u\n", round(1e6 * model.firings[i].tick / TICKS_PER_S) / 1e6,
                model.firings[i].message);
    }
    Stage stage = {.options.pool_bytes = 1 << 20};
    CHECK(stage_open(&stage, model.score.text));
    stage_do(&stage, "play");
    stage_run_to(&stage, 10, seed % 2 ? 0 : (1 + below(&model, 2048)) / 44100.0);
    CHECK_TEXT(stage.trace.text, expected.text);
    stage_close(&stage);
    free(expected.text);
    free(model.score.text);
}

static void test_order_follows_the_date_then_the_text(void)
{
    for (uint64_t seed = 0; seed < SCORE_COUNT; ++seed) {
        check_against_model(seed, false);
    }
}

static void test_abort_drops_exactly_what_is_pending_under_it(void)
{
    for (uint64_t seed = 0; seed < SCORE_COUNT; ++seed) {
        check_against_model(seed, true);
    }
}

static void write_busy_score(Random *random, Log *score)
{
    static const char *const strategies[] = {"",
                                             "@tight",
                                             "@tight @local",
                                             "@target [2]",
                                             "@tight @progressive",
                                             "@tempo := $RT_TEMPO * 1.5",
                                             "@target [1 s] @conservative",
                                             "@latency 30 ms"};
    log_add(score, "whenever ($x > 0.5) @exclusive { 0.1 woke $NOW }\n");
    for (uint32_t event = 0; event < 12; ++event) {
        const char *const strategy = strategies[random_bits(random) % 8];
        log_add(score, "NOTE 60 %.2f\n", 0.25 + random_unit(random));
        log_add(score, "loop %.3f %s { $x := @rand(1)\n tick $x $RNOW } during [3]\n",
                0.1 + random_unit(random), strategy);
        log_add(score, "curve %s @grain 0.3 @action { at $y } { $y, $$s { {0 0} 2 {1 1} } }\n",
                strategy);
    }
}

static char *follow_with_rubato(uint64_t seed, double block_s)
{
    Random random = {seed};
    Log score = {0};
    write_busy_score(&random, &score);
    Stage stage = {.options.pool_bytes = 1 << 20};
    CHECK(stage_open(&stage, score.text));
    stage_do(&stage, "start");
    for (uint32_t event = 1; event <= 12; event += 1 + (random_bits(&random) % 5 == 0)) {
        stage_run_to(&stage, stage.now_s + 0.2 + random_unit(&random), block_s);
        char line[80];
        snprintf(line, sizeof line, "hear %u bpm %.2f onset %.6f", event,
                 40 + 60 * random_unit(&random), stage.now_s - 0.04);
        stage_do(&stage, line);
    }
    stage_run_to(&stage, stage.now_s + 10, block_s);
    CHECK(stage.message_count > 50);
    char *const trace = strdup(stage.trace.text);
    stage_do(&stage, "stop");
    CHECK(!stage.interpreter->root.children.next->task &&
          !stage.interpreter->timeline.clocks.first);
    stage_close(&stage);
    free(score.text);
    return trace;
}

static void test_a_followed_run_does_not_depend_on_the_block_size(void)
{
    for (uint64_t seed = 0; seed < 40; ++seed) {
        char *const whole = follow_with_rubato(seed, 0);
        char *const cut = follow_with_rubato(seed, (double)(17 + 13 * seed) / 48000);
        CHECK_TEXT(cut, whole);
        free(whole);
        free(cut);
    }
}

// Each takes 0.1 s a turn, by a different mix of units; at 48 kHz that is 4800 samples.
static void test_a_day_passes_without_drift_and_in_constant_memory(void)
{
    static const char *const scores[] = {
        "loop 0.1 s { tick }", "BPM 70\nloop (7 / 60.) { tick }",
        ("BPM 200\n@proc_def ::again($t) @abort { } { tick\n if (true) { 1/6 "
         "group { 50 ms ::again([$t[0] + 1]) } } }\n::again([0])")};
    for (size_t i = 0; i < sizeof scores / sizeof *scores; ++i) {
        Stage stage = {.only_counts = true};
        CHECK(stage_open(&stage, scores[i]));
        stage_do(&stage, "play");
        stage_run_to(&stage, 3600.075, 0);
        const size_t after_an_hour = stage.interpreter->heap.pool.used_bytes;
        stage_run_to(&stage, 86399.975, 0);
        CHECK(stage.message_count == 864000);
        CHECK(clock_sample_at(interpreter_next_due_s(stage.interpreter), 48000) == 864000LL * 4800);
        CHECK_NEAR(interpreter_next_due_s(stage.interpreter), 86400, 1e-10);
        CHECK(stage.interpreter->heap.pool.used_bytes == after_an_hour && after_an_hour < 100000);
        CHECK_TEXT(stage.trace.text, "");
        stage_close(&stage);
    }
}

// The score changes every kind of literal that it has, and each run must find them as written.
static void test_two_interpreters_share_one_score(void)
{
    static const char text[] =
        "@fun_def grow($t = [0]) { @push_back($t, 1) }\n"
        "@proc_def ::p() { @local $t := [3, 1, 2], $m := MAP{(1, [1])}\n"
        "$t[0] := $t[0] + 1\n_ := @sort($t)\n@push_back($m(1), 2)\nprint $t $m (@grow()) }\n"
        "NOTE C4 1\nloop 1/4 { ::p() } during [3 #]";
    Stage first = {0};
    CHECK(stage_open(&first, text));
    Stage second = {.score = first.score};
    CHECK(stage_open(&second, text));
    stage_do(&first, "play");
    stage_run_to(&first, 0.3, 0);
    stage_do(&second, "play");
    stage_run_to(&second, 1, 0);
    stage_run_to(&first, 1, 0);
    CHECK_CONTAINS(first.trace.text, "0.5 print 1 2 4 ");
    CHECK_TEXT(second.trace.text, first.trace.text);
    second.score = NULL;
    stage_close(&second);
    stage_close(&first);
}

int main(void)
{
    RUN(test_order_follows_the_date_then_the_text);
    RUN(test_abort_drops_exactly_what_is_pending_under_it);
    RUN(test_a_followed_run_does_not_depend_on_the_block_size);
    RUN(test_two_interpreters_share_one_score);
    RUN(test_a_day_passes_without_drift_and_in_constant_memory);
}
