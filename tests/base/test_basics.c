#include "base/clock.h"
#include "base/diagnostics.h"
#include "base/easing.h"
#include "base/files.h"
#include "base/tempo.h"
#include "tests/support/check.h"

static void keep_text(void *kept, const char *text)
{
    snprintf(kept, 1024, "%s", text);
}

static void an_arena_grows_arrays_and_keeps_their_items(void)
{
    Arena arena = {0};
    uint32_t *squares = NULL;
    uint32_t count = 0;
    while (count < 60000) {
        ARENA_APPEND(&arena, squares, count, count * count);
    }
    for (uint32_t i = 0; i < count; ++i) {
        CHECK(squares[i] == i * i);
    }
    CHECK((uintptr_t)squares % 64 == 0);
    CHECK_TEXT(arena_format(&arena, "%s-%d", "bar", 12), "bar-12");
    arena_free(&arena);
}

typedef struct Trial {
    Arena older;
    Arena inner;
    char released[8];
} Trial;

static void release_a(void *trial)
{
    char *const released = ((Trial *)trial)->released;
    released[strlen(released)] = 'a';
}

static void release_b(void *trial)
{
    char *const released = ((Trial *)trial)->released;
    released[strlen(released)] = 'b';
}

static void succeed(void *context)
{
    Trial *const trial = context;
    arena_on_free(&trial->inner, release_a, trial);
}

static void ask_for_too_much(void *context)
{
    Trial *const trial = context;
    Arena begun = {0};
    Arena freed = {0};
    arena_on_free(&begun, release_a, trial);
    arena_on_free(&freed, release_b, trial);
    arena_on_free(&begun, release_b, trial);
    arena_on_free(&trial->older, release_b, trial);
    arena_free(&freed);
    CHECK(arena_attempt(succeed, trial));
    arena_alloc(&trial->older, SIZE_MAX, 2);
    CHECK(!"reached");
}

static void an_attempt_that_runs_out_of_memory_frees_only_what_it_began(void)
{
    Trial trial = {0};
    const char *const kept = arena_format(&trial.older, "kept");
    CHECK(!arena_attempt(ask_for_too_much, &trial));
    CHECK_TEXT(trial.released, "bba");
    CHECK_TEXT(kept, "kept");
    arena_free(&trial.inner);
    arena_free(&trial.older);
    CHECK_TEXT(trial.released, "bbaab");
}

static void a_diagnostic_shows_its_line_and_how_it_was_reached(void)
{
    char shown[1024];
    Diagnostics diagnostics = {.show = keep_text, .context = shown};
    const Source piece = {.path = "piece.asco", .text = "BPM 60\n@m(1)", .length_bytes = 12};
    const Source macro = {"lib.asco", "\xC3\xA9 x\033", 5, 9, "@m", {&piece, 2, 1}};
    diagnostics_error(&diagnostics, (Place){&macro, 10, 4}, "bad %s", "x");
    CHECK_TEXT(shown, "lib.asco:10:4: error: bad x\n   10 | \xC3\xA9 x \n      |   ^\n"
                      "piece.asco:2:1: note: in macro @m, used here\n    2 | @m(1)\n      | ^\n");
    for (uint32_t i = 0; i < 100; ++i) {
        diagnostics_error(&diagnostics, (Place){0}, "another");
    }
    CHECK(diagnostics.error_count == 101);
    CHECK_TEXT(shown, "further errors are not shown\n");
}

static void only_a_close_name_is_suggested(void)
{
    Suggestion swapped = {.wanted = "reverb"};
    Suggestion remote = {.wanted = "osc"};
    const char *const names[] = {"reserve", "revebr", "mix"};
    for (size_t i = 0; i < 3; ++i) {
        suggestion_offer(&swapped, names[i]);
        suggestion_offer(&remote, names[i]);
    }
    CHECK_TEXT(swapped.best, "revebr");
    CHECK(!remote.best);
}

static void rounding_noise_moves_nothing_off_its_sample(void)
{
    CHECK(clock_sample_at(0.1 + 0.2, 48000) == 14400);
    CHECK(clock_sample_at(86400.1, 44100) == INT64_C(864001) * 4410);
    CHECK(clock_sample_at(14400.01 / 48000, 48000) == 14401);
    CHECK(clock_sample_at(INFINITY, 48000) == INT64_MAX);
}

static void easings_follow_their_formulas(void)
{
    Easing easing;
    CHECK(easing_from_name("Quad_Out", &easing));
    CHECK_NEAR(easing_apply(easing, 0.25), 1 - 0.75 * 0.75, 1e-15);
    CHECK(easing_from_name("sine_in_out", &easing));
    CHECK_NEAR(easing_apply(easing, 0.75), (1 - cos(0.75 * M_PI)) / 2, 1e-15);
    CHECK(easing_from_name("bounce_out", &easing));
    CHECK_NEAR(easing_apply(easing, 1.5 / 2.75), 0.75, 1e-12);
    CHECK(easing_apply(easing, 1) == 1 && easing_apply(easing, -1) == 0);
    CHECK(!easing_from_name("quad_up", &easing));
}

static void a_tempo_is_learnt_and_survives_a_pause(void)
{
    TempoEstimate tempo = tempo_start(60);
    for (uint32_t i = 0; i < 12; ++i) {
        tempo_observe(&tempo, 0.5, 0.375);
    }
    CHECK_NEAR(tempo_bpm(&tempo), 80, 1);
    tempo_observe(&tempo, 1, 30);
    CHECK_NEAR(tempo_bpm(&tempo), 80, 3);
}

static void a_sealed_list_of_files_knows_only_its_stand_ins(void)
{
    Files files = {0};
    CHECK_TEXT(files_join(&files.arena, "a/b.asco", "c.wav"), "a/c.wav");
    CHECK_TEXT(files_join(&files.arena, "a/b.asco", "/c.wav"), "/c.wav");
    files_stand_in(&files, "a/c.wav", "copy");
    files.sealed = true;
    CHECK_TEXT(files_locate(&files, "a/c.wav"), "copy");
    CHECK_TEXT(files_locate(&files, "Makefile"), "");
    size_t length = 0;
    const char *problem = NULL;
    CHECK(!files_read(&files.arena, "Makefile", 10, &length, &problem));
    CHECK_CONTAINS(problem, "limit");
    files_free(&files);
}

int main(void)
{
    RUN(an_arena_grows_arrays_and_keeps_their_items);
    RUN(an_attempt_that_runs_out_of_memory_frees_only_what_it_began);
    RUN(a_diagnostic_shows_its_line_and_how_it_was_reached);
    RUN(only_a_close_name_is_suggested);
    RUN(rounding_noise_moves_nothing_off_its_sample);
    RUN(easings_follow_their_formulas);
    RUN(a_tempo_is_learnt_and_survives_a_pause);
    RUN(a_sealed_list_of_files_knows_only_its_stand_ins);
}
