// Runs every score in tests/scores/*/. tests/scores/README.md describes them.
#include "tests/lang/stage.h"
#include "tests/support/check.h"

#include <glob.h>

#define RUN_LENGTH_S 40.0
#define ODD_BLOCK_S 0.0371

typedef struct Case {
    const char *title;
    const char *score;
    const char *inputs;
    const char *trace;
    const char *diagnostics;
    bool shows_events;
} Case;

// `...` in the expected line stands for any text.
static bool line_matches(const char *actual, const char *expected)
{
    if (strncmp(expected, "...", 3) == 0) {
        for (; !line_matches(actual, expected + 3); ++actual) {
            if (*actual == '\n' || !*actual) {
                return false;
            }
        }
        return true;
    }
    return *actual == *expected &&
           (*actual == '\n' || !*actual || line_matches(actual + 1, expected + 1));
}

static const char *next_line(const char *text)
{
    text += strcspn(text, "\n");
    return text + (*text == '\n');
}

// Expected lines may be followed by blank ones, and by remarks that start with `#`.
static const char *skip_remarks(const char *text)
{
    while (*text == '\n' || *text == '#') {
        text = next_line(text);
    }
    return text;
}

static bool lines_match(const char *actual, const char *expected, bool skips_excerpts)
{
    for (; *actual; actual = next_line(actual)) {
        expected = skip_remarks(expected);
        if (*expected && line_matches(actual, expected)) {
            expected = next_line(expected);
        } else if (!skips_excerpts || *actual != ' ') {
            return false;
        }
    }
    return !*skip_remarks(expected);
}

static bool run_case(const char *path, const Case *test, double block_s)
{
    char score_path[256];
    const int folder_length = (int)(strrchr(path, '/') + 1 - path);
    snprintf(score_path, sizeof score_path, "%.*sscore", folder_length, path);
    Stage stage = {.path = score_path, .shows_events = test->shows_events};
    if (stage_open(&stage, test->score)) {
        for (const char *line = skip_remarks(test->inputs); *line;
             line = skip_remarks(next_line(line))) {
            char *command = NULL;
            const double time_s = strtod(line, &command);
            stage_run_to(&stage, time_s, block_s);
            stage_do(&stage, command);
        }
        stage_run_to(&stage, RUN_LENGTH_S, block_s);
    }
    Log shown = {0};
    log_add(&shown, "%s", "");
    for (const char *line = stage.diagnostics.text; *line; line = next_line(line)) {
        const char *const bare =
            line + (strncmp(line, path, (size_t)folder_length) == 0 ? folder_length : 0);
        log_add(&shown, "%.*s", (int)(next_line(bare) - bare), bare);
    }
    const bool passes = lines_match(shown.text, test->diagnostics, true) &&
                        lines_match(stage.trace.text, test->trace, false);
    if (!passes) {
        printf("FAILED %s: %s--- got\n%s%.3000s--- expected\n%s%s\n", path, test->title, shown.text,
               stage.trace.text, test->diagnostics, test->trace);
    }
    free(shown.text);
    stage_close(&stage);
    return passes;
}

// Ends `text` before the next line that starts with `mark`, and returns the rest of that line.
static char *cut_at(char *text, const char *mark)
{
    char *const found = strstr(text, mark);
    if (found) {
        found[1] = '\0';
    }
    return found ? found + strlen(mark) : NULL;
}

static void uncomment(char *text)
{
    char *end = text;
    for (const char *at = text; *at; ++at) {
        *end++ = *at;
        at += strncmp(at, "\n; ", 3) == 0 ? 2 : 0;
    }
    *end = '\0';
}

static Case read_case(char *text)
{
    Case test = {.score = text, .inputs = "0 play\n", .trace = "", .diagnostics = ""};
    char *const title = cut_at(text, "\n; === ");
    CHECK(title);
    text[strlen(text) - 1] = '\0';
    uncomment(title);
    char *section = cut_at(title, "\n--- ");
    test.title = title;
    CHECK(section);
    for (char *next = NULL; section; section = next) {
        next = cut_at(section, "\n--- ");
        test.shows_events |= strncmp(section, "trace with events", 17) == 0;
        *(strncmp(section, "inputs", 6) == 0  ? &test.inputs
          : strncmp(section, "trace", 5) == 0 ? &test.trace
                                              : &test.diagnostics) = next_line(section);
    }
    return test;
}

int main(void)
{
    glob_t paths;
    CHECK(glob("tests/scores/*/*.asco", 0, NULL, &paths) == 0);
    uint32_t failures = 0;
    for (size_t i = 0; i < paths.gl_pathc; ++i) {
        Arena arena = {0};
        size_t length = 0;
        const char *problem = NULL;
        const char *const path = paths.gl_pathv[i];
        char *const text = files_read(&arena, path, 1 << 20, &length, &problem);
        CHECK(text);
        const Case test = read_case(text);
        failures += !run_case(path, &test, 0) || !run_case(path, &test, ODD_BLOCK_S);
        arena_free(&arena);
    }
    printf("%zu scores, %u failed\n", paths.gl_pathc, failures);
    globfree(&paths);
    return failures > 0;
}
