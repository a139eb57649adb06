// colla test: finds a composer's cases, runs them, and reports.
#include "base/os/clock.h"
#include "runtime/cli/cases/case.h"
#include "runtime/cli/commands.h"
#include "runtime/files/json.h"
#include "runtime/files/output_file.h"
#include "runtime/files/spared.h"
#include "runtime/host/terminal.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

typedef struct TestOptions {
    bool update;
    const char *junit_path;
} TestOptions;

static bool has_case_suffix(const char *path)
{
    const size_t length = strlen(path);
    return length > strlen(CASE_SUFFIX) &&
           strcmp(path + length - strlen(CASE_SUFFIX), CASE_SUFFIX) == 0;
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
        if (name[0] != '.' && lstat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
            find_cases(cases, path);
        } else if (has_case_suffix(name)) {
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

static void write_xml_text(FILE *stream, const char *text)
{
    for (const char *at = text; *at;) {
        const size_t length = (uint8_t)*at < 0x80 ? 1 : utf8_character_length(at);
        // XML has no way to write most control characters, nor U+FFFE and U+FFFF.
        const bool forbidden = !length || (uint8_t)*at < ' ' ||
                               strncmp(at, "\xEF\xBF\xBE", 3) == 0 ||
                               strncmp(at, "\xEF\xBF\xBF", 3) == 0;
        if (*at == '\n') {
            fputc('\n', stream);
        } else if (strchr("<>&\"\t", *at)) {
            fprintf(stream, "&#%d;", *at);
        } else if (forbidden) {
            fputc('?', stream);
        } else {
            fwrite(at, 1, length, stream);
        }
        at += length ? length : 1;
    }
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
        write_xml_text(stream, cases->uses[i].path);
        fprintf(stream, "\" time=\"%.3f\">", outcomes[i].took_s);
        if (!outcomes[i].passed) {
            fputs("<failure message=\"the case failed\">", stream);
            write_xml_text(stream, outcomes[i].report ? outcomes[i].report : "");
            fputs("</failure>", stream);
        }
        fputs("</testcase>\n", stream);
    }
    fputs("</testsuite>\n", stream);
}

static Outcome run_case(const char *path, bool update)
{
    Outcome outcome = {.took_s = -os_now_s()};
    size_t length = 0;
    FILE *const report = open_memstream(&outcome.report, &length);
    outcome.passed = case_run(path, update, report ? report : stdout);
    if (report) {
        fclose(report);
    }
    outcome.took_s += os_now_s();
    const char *verdict = "FAILED";
    if (outcome.passed) {
        verdict = update ? "updated" : "ok";
    }
    printf("%-7s %s\n%s", verdict, path, outcome.report ? outcome.report : "");
    fflush(stdout);
    return outcome;
}

static bool run_cases(Files *cases, bool update, FILE *junit)
{
    Outcome *const outcomes = ARENA_NEW(&cases->arena, Outcome, cases->use_count);
    size_t failed_count = 0;
    for (size_t i = 0; i < cases->use_count; ++i) {
        outcomes[i] = run_case(cases->uses[i].path, update);
        failed_count += !outcomes[i].passed;
    }
    printf("%zu passed, %zu failed\n", cases->use_count - failed_count, failed_count);
    if (junit) {
        write_junit(junit, cases, outcomes, failed_count);
    }
    for (size_t i = 0; i < cases->use_count; ++i) {
        free(outcomes[i].report);
    }
    return failed_count == 0;
}

static bool open_junit(OutputFile *junit, const char *path, const Files *cases,
                       Diagnostics *diagnostics)
{
    Spared spared = {0};
    spared_add_all(&spared, cases);
    const bool allowed = spared_allow_output(&spared, path, diagnostics);
    spared_free(&spared);
    return allowed && output_open(junit, path, diagnostics);
}

static ExitStatus run_test(const Command *command, char **arguments)
{
    TestOptions options = {0};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    Diagnostics diagnostics = terminal_diagnostics();
    Files cases = {0};
    OutputFile junit = {0};
    bool passed = collect(&cases, arguments, &diagnostics);
    if (passed && options.junit_path) {
        passed = open_junit(&junit, options.junit_path, &cases, &diagnostics);
    }
    if (passed) {
        passed = run_cases(&cases, options.update, junit.stream);
        passed &= output_commit(&junit, &diagnostics);
    }
    files_free(&cases);
    return passed ? EXIT_DONE : EXIT_FAILED;
}

static const Option OPTIONS[] = {{"--update", NULL, OPTION_FLAG, offsetof(TestOptions, update), 0,
                                  0, "store what each case produces as its expectation"},
                                 {"--junit", "FILE.xml", OPTION_TEXT,
                                  offsetof(TestOptions, junit_path), 0, 0,
                                  "write the results as JUnit XML"},
                                 {0}};

const Command COMMAND_TEST = {.name = "test",
                              .operands = "PATH...",
                              .summary = "Run a piece's own tests, the files named *" CASE_SUFFIX,
                              .example = "colla test tests/ --junit results.xml",
                              .options = {OPTIONS},
                              .run = run_test};
