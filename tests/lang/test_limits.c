// Input past a limit is refused by name, input well inside it works, and the C stack is bounded.
#include "tests/lang/stage.h"
#include "tests/support/check.h"

#include <pthread.h>

// The sanitizers make every frame several times larger.
#ifdef NDEBUG
enum { STACK_BYTES = 384 << 10 };
#else
enum { STACK_BYTES = 8 << 20 };
#endif

// `problem` is NULL if the score must load.
static void check_load(const char *text, const char *problem)
{
    Stage stage = {.path = "tests/scores/diagnostics/score"};
    CHECK(stage_open(&stage, text) == !problem);
    CHECK_CONTAINS(stage.diagnostics.text, problem ? problem : "");
    stage_close(&stage);
}

static void check_nested(const char *head, const char *opener, const char *closer, uint32_t depth,
                         const char *problem)
{
    Log text = {0};
    log_add(&text, "%s", head);
    for (uint32_t i = 0; i < 2 * depth + 1; ++i) {
        log_add(&text, "%s", i < depth ? opener : i == depth ? "1" : closer);
    }
    check_load(text.text, problem);
    free(text.text);
}

static void test_nesting(void)
{
    static const char *const forms[][3] = {{"", "group {\n", "\n}"},     {"", "if (1) {", "}"},
                                           {"$x := ", "(", ")"},         {"$x := ", "[", "]"},
                                           {"$x := ", "-", ""},          {"$x := ", "\\$a.(", ")"},
                                           {"$x := ", "(1 ? 1 : ", ")"}, {"$x := ", "EXPR{", "}"}};
    for (size_t i = 0; i < sizeof forms / sizeof *forms; ++i) {
        check_nested(forms[i][0], forms[i][1], forms[i][2], 60, NULL);
        check_nested(forms[i][0], forms[i][1], forms[i][2], 100000,
                     "nested deeper than the limit of 200");
    }
}

static void check_doubling_macros(const char *leaf, uint32_t levels, const char *problem)
{
    Log text = {0};
    log_add(&text, "@macro_def @m0 { %s }\n", leaf);
    for (uint32_t i = 1; i <= levels; ++i) {
        log_add(&text, "@macro_def @m%u { @m%u @m%u }\n", i, i - 1, i - 1);
    }
    log_add(&text, "@m%u\n", levels);
    check_load(text.text, problem);
    free(text.text);
}

static void test_macros_and_includes(void)
{
    check_load("@macro_def @again($x) { @again($x) }\n@again(1)",
               "limit of 64: does @again call itself?");
    check_load("@macro_def @grow($x) { @grow($x $x $x) }\n@grow(1)",
               "expand to more than the limit of 32 MiB");
    check_doubling_macros("tick\n", 10, NULL);
    check_doubling_macros("", 60, "expanded more than the limit of 500000 times");
    check_load("@insert \"data/cycle.asco\"", "limit of 32: does cycle.asco include itself?");
}

static void *play_deep_scores(void *unused)
{
    static const char *const endless[] = {
        "@fun_def f($n) { @f($n) }\n_ := @f(0)",
        "@fun_def f($n) { forall $i in 1 { if (true) { $x := [ @f($n) | (1) ] } } }\n_ := @f(0)",
        "@fun_def f($a, $b) { @sort([1, 2], @f) }\n_ := @f(0, 0)",
        "@fun_def f($n) { @map(@f, [1]) }\n_ := @f(0)",
        "@fun_def f($n) { again $n }\n@message_def again := @f\nagain 1",
        "@proc_def ::p() { ::p() }\n::p()",
        "@proc_def ::p() { loop 1 { curve @action { ::p() } { $x { {0} 1 {1} } } } }\n::p()",
        "@proc_def ::p() @abort { ::p() } { abort $MYSELF }\n::p()",
        "@proc_def ::p() { group @tempo := ::p() { } }\n::p()",
        "@proc_def ::p() { @local $v\nwhenever ($v) { ::p() }\n$v := 1 }\n::p()",
        "@proc_def ::p() { whenever ($v) @immediate { ::p() } }\n$v := 1\n::p()",
        "$t := [1]\n@push_back($t, $t)\n_ := $t + 1",
        "$t := [1]\n@push_back($t, $t)\n_ := @sin($t)"};
    for (size_t i = 0; i < sizeof endless / sizeof *endless; ++i) {
        Stage stage = {0};
        CHECK(stage_open(&stage, endless[i]));
        stage_do(&stage, "play");
        CHECK_CONTAINS(stage.trace.text, "nested deeper than the limit");
        stage_close(&stage);
    }
    Stage stage = {0};
    CHECK(stage_open(&stage,
                     "@fun_def sum($n) { if ($n == 0) { 0 } else { $n + @sum($n - 1) } }\n"
                     "@proc_def ::down($n) { if ($n > 0) { ::down($n - 1) } else { ground } }\n"
                     "sum @sum(300)\n::down(150)"));
    stage_do(&stage, "play");
    CHECK_TEXT(stage.trace.text, "0 sum 45150\n0 ground\n");
    stage_close(&stage);
    return unused;
}

static void test_the_deepest_runs_fit_a_small_stack(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0 &&
          pthread_attr_setstacksize(&attributes, STACK_BYTES) == 0);
    CHECK(pthread_create(&thread, &attributes, play_deep_scores, NULL) == 0);
    CHECK(pthread_join(thread, NULL) == 0);
    pthread_attr_destroy(&attributes);
}

int main(void)
{
    RUN(test_nesting);
    RUN(test_macros_and_includes);
    RUN(test_the_deepest_runs_fit_a_small_stack);
}
