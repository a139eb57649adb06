// colla test: finds a composer's cases, runs them, and reports.
#include "base/os/clock.h"
#include "base/path.h"
#include "base/text.h"
#include "runtime/cli/cases/case.h"
#include "runtime/cli/commands.h"
#include "runtime/files/output_file.h"
#include "runtime/files/xml_text.h"
#include "runtime/host/terminal.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

typedef struct TestOptions {
    bool update;
    bool force;
    const char *junit_path;
} TestOptions;

static bool has_case_suffix(const char *path)
{
    const size_t length = strlen(path);
    return length > strlen(CASE_SUFFIX) &&
           strcasecmp(path + length - strlen(CASE_SUFFIX), CASE_SUFFIX) == 0;
}

// Links to folders are not followed, so that no loop of them can trap the search.
static void find_cases(Files *cases, const char *folder)
{
    struct dirent **entries = NULL;
    const int count = scandir(folder, &entries, NULL, alphasort);
    for (int i = 0; i < count; ++i) {
        const char *const name = entries[i]->d_name;
        const char *const path = arena_format(&cases->arena, "%s%s%s", folder,
                                              folder[strlen(folder) - 1] == '/' ? "" : "/", name);
        struct stat status;
        if (!path_is_clutter(name) && lstat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
            find_cases(cases, path);
        } else if (has_case_suffix(name) && strncmp(name, "._", 2) != 0) {
            files_locate(cases, path);
        }
        free(entries[i]);
    }
    free(entries);
}

static bool collect(Files *cases, char **paths, Diagnostics *diagnostics)
{
    for (; *paths; ++paths) {
        struct stat status;
        const size_t before = cases->use_count;
        if (stat(*paths, &status) != 0) {
            diagnostics_file_error(diagnostics, *paths, "cannot read: %s", strerror(errno));
            return false;
        }
        if (!S_ISDIR(status.st_mode)) {
            files_locate(cases, *paths);
            continue;
        }
        find_cases(cases, *paths);
        if (cases->use_count == before) {
            diagnostics_file_error(diagnostics, *paths, "no file in it is named *" CASE_SUFFIX);
            return false;
        }
    }
    return true;
}

typedef struct Outcome {
    bool passed;
    double took_s;
    char *report;
} Outcome;

static void write_junit(FILE *stream, const Files *cases, const Outcome *outcomes,
                        size_t failed_count)
{
    fprintf(stream,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
            "<testsuite name=\"colla\" tests=\"%zu\" failures=\"%zu\">\n",
            cases->use_count, failed_count);
    for (size_t i = 0; i < cases->use_count; ++i) {
        fputs("  <testcase classname=\"colla\" name=\"", stream);
        xml_write_text(stream, cases->uses[i].path);
        fprintf(stream, "\" time=\"%.3f\">", outcomes[i].took_s);
        if (!outcomes[i].passed) {
            fputs("<failure message=\"the case failed\">", stream);
            xml_write_text(stream, outcomes[i].report ? outcomes[i].report : "");
            fputs("</failure>", stream);
        }
        fputs("</testcase>\n", stream);
    }
    fputs("</testsuite>\n", stream);
}

static Outcome run_case(const char *path, const TestOptions *options)
{
    Outcome outcome = {.took_s = -os_now_s()};
    size_t length = 0;
    FILE *const report = open_memstream(&outcome.report, &length);
    outcome.passed = case_run(path, options->update, options->force, report ? report : stdout);
    if (report) {
        fclose(report);
    }
    outcome.took_s += os_now_s();
    const char *verdict = "FAILED";
    if (outcome.passed) {
        verdict = options->update ? "updated" : "ok";
    }
    printf("%-7s ", verdict);
    text_put(stdout, path);
    putchar('\n');
    text_put(stdout, outcome.report ? outcome.report : "");
    fflush(stdout);
    return outcome;
}

static bool run_cases(Files *cases, const TestOptions *options, const OutputRequest *junit,
                      Diagnostics *diagnostics)
{
    Outcome *const outcomes = ARENA_NEW(&cases->arena, Outcome, cases->use_count);
    size_t failed_count = 0;
    for (size_t i = 0; i < cases->use_count; ++i) {
        outcomes[i] = run_case(cases->uses[i].path, options);
        failed_count += !outcomes[i].passed;
    }
    printf("%zu passed, %zu failed\n", cases->use_count - failed_count, failed_count);
    OutputFile file = {0};
    bool written = !junit->path || output_open(&file, junit, diagnostics);
    if (file.stream) {
        write_junit(file.stream, cases, outcomes, failed_count);
        written = output_commit(&file, diagnostics);
    }
    for (size_t i = 0; i < cases->use_count; ++i) {
        free(outcomes[i].report);
    }
    return written && failed_count == 0;
}

static ExitStatus run_test(const Command *command, char **arguments)
{
    TestOptions options = {0};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    Diagnostics diagnostics = terminal_diagnostics();
    Files cases = {0};
    Spared spared = {0};
    const OutputRequest junit = {
        options.junit_path, {.kind = OUTPUT_JUNIT}, &spared, options.force};
    bool passed = collect(&cases, arguments, &diagnostics);
    spared_add_all(&spared, &cases);
    passed = passed && (!junit.path || output_allow(&junit, &diagnostics)) &&
             run_cases(&cases, &options, &junit, &diagnostics);
    spared_free(&spared);
    files_free(&cases);
    return passed ? EXIT_DONE : EXIT_FAILED;
}

static const Option OPTIONS[] = {
    {"--update", NULL, OPTION_FLAG, offsetof(TestOptions, update), 0, 0,
     "store what each case produces as its expectation"},
    {"--junit", "FILE.xml", OPTION_TEXT, offsetof(TestOptions, junit_path), 0, 0,
     "write the results as JUnit XML"},
    {"--force", NULL, OPTION_FLAG, offsetof(TestOptions, force), 0, 0, FORCE_HELP},
    {0}};

const Command COMMAND_TEST = {.name = "test",
                              .operands = "PATH...",
                              .summary = "Run a piece's own tests, the files named *" CASE_SUFFIX,
                              .example = "colla test tests/ --junit results.xml",
                              .options = {OPTIONS},
                              .run = run_test};
