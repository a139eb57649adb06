// How fast scores load and run. Times are of this thread's processor use, the best of three.
#include "base/os/clock.h"
#include "tests/lang/stage.h"
#include "tests/support/check.h"

#include <string.h>

enum { TRIES = 3, TEMPO_CHANGES = 100000 };

static double best_of_tries(double (*measure)(uint32_t), uint32_t size)
{
    double best = INFINITY;
    for (uint32_t i = 0; i < TRIES; ++i) {
        best = fmin(best, measure(size));
    }
    return best;
}

static double load_s(uint32_t line_count)
{
    Log text = {0};
    log_add(&text, "@macro_def @hit($n) { drum$n 100 }\n");
    for (uint32_t i = 0; i < line_count / 10; ++i) {
        log_add(&text,
                "NOTE F#4 1/2 bar%u\n  $v%u := $level * 2 + %u\n  group g%u @tight {\n    1/4 "
                "synth note 60 $v%u\n"
                "    @hit(3)\n  }\nCHORD (C4 -E4 G4) 3/2\n  250 ms filter freq (440 * $level), q 4 "
                "; remark\n"
                "  loop 1/8 { tick } during [4#]\n  abort g%u\n",
                i, i, i, i, i, i);
    }
    Files files = {0};
    const double start_s = os_thread_time_s();
    Score *const score =
        score_load_text("score", text.text, text.length, &files, &(Diagnostics){0});
    const double elapsed_s = os_thread_time_s() - start_s;
    CHECK(score);
    score_free(score);
    free(text.text);
    return elapsed_s;
}

// With a spread of periods, nearly every action has an instant to itself.
static void open_loops(Stage *stage, uint32_t loop_count, double period, double spread)
{
    char text[200];
    snprintf(text, sizeof text, "forall $i in %u { loop (%g * (1 + $i * %g)) { tick $i } }",
             loop_count, period, spread / loop_count);
    *stage =
        (Stage){.only_counts = true, .options.pool_bytes = (1 << 20) + 1280 * (size_t)loop_count};
    CHECK(stage_open(stage, text));
    stage_do(stage, "play");
    CHECK(stage->message_count == loop_count);
}

static double action_s(uint32_t loop_count, double spread)
{
    Stage stage;
    open_loops(&stage, loop_count, loop_count * 1e-4, spread);
    const double start_s = os_thread_time_s();
    interpreter_advance(stage.interpreter, 100, 0);
    const double each_s =
        (os_thread_time_s() - start_s) / (double)(stage.message_count - loop_count);
    stage_close(&stage);
    return each_s;
}

static double action_in_step_s(uint32_t loop_count)
{
    return action_s(loop_count, 0);
}

static double action_apart_s(uint32_t loop_count)
{
    return action_s(loop_count, 1);
}

static double idle_s(uint32_t loop_count, bool changes_tempo)
{
    Stage stage;
    open_loops(&stage, loop_count, 1e6, 1);
    const double start_s = os_thread_time_s();
    for (uint32_t i = 0; i < TEMPO_CHANGES; ++i) {
        interpreter_advance(stage.interpreter, i * 1e-3, 0);
        if (changes_tempo) {
            interpreter_command(stage.interpreter, "tempo",
                                &(Atom){ATOM_REAL, {.real = 60 + i % 7}}, 1);
        }
    }
    const double each_s = (os_thread_time_s() - start_s) / TEMPO_CHANGES;
    stage_close(&stage);
    return each_s;
}

static double tick_s(uint32_t loop_count)
{
    return idle_s(loop_count, false);
}

static double tempo_change_s(uint32_t loop_count)
{
    return idle_s(loop_count, true);
}

static const char *const runaways[] = {"loop 0 { $n := 1 }", "loop 0 { $n := 1 } until ($done)",
                                       "loop 0 { $n := 1 } until ($n == 0)"};

static double runaway_s(uint32_t kind)
{
    Stage stage = {0};
    CHECK(stage_open(&stage, runaways[kind]));
    const double start_s = os_thread_time_s();
    stage_do(&stage, "play");
    const double elapsed_s = os_thread_time_s() - start_s;
    CHECK(strstr(stage.trace.text, "is stopped"));
    stage_close(&stage);
    return elapsed_s;
}

int main(void)
{
    for (uint32_t lines = 10000; lines <= 1000000; lines *= 10) {
        printf("load %7u lines: %.3f s\n", lines, best_of_tries(load_s, lines));
    }
    for (uint32_t loops = 1; loops <= 100000; loops *= loops < 10000 ? 100 : 10) {
        printf("%6u loops: %.2f million timed actions a second in step, %.2f million apart; idle "
               "tick %.0f ns, tempo change %.0f ns\n",
               loops, 1e-6 / best_of_tries(action_in_step_s, loops),
               1e-6 / best_of_tries(action_apart_s, loops), 1e9 * best_of_tries(tick_s, loops),
               1e9 * best_of_tries(tempo_change_s, loops));
    }
    for (uint32_t i = 0; i < sizeof runaways / sizeof *runaways; ++i) {
        printf("%s is stopped after %.1f ms\n", runaways[i], 1e3 * best_of_tries(runaway_s, i));
    }
}
