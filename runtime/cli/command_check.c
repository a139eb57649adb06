// colla check: loads a score and runs nothing.
#include "runtime/cli/commands.h"
#include "runtime/host/course.h"
#include "runtime/host/run.h"
#include "runtime/video/cameras.h"

static ExitStatus run_check(const Command *command, char **arguments)
{
    RunOptions options = {.rate_hz = 48000};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    const Settings settings = {.rate_hz = (double)options.rate_hz, .follow = COLLA_FOLLOW_NOTHING};
    ExitStatus status = EXIT_DONE;
    for (char **path = arguments; *path; ++path) {
        Diagnostics diagnostics = terminal_diagnostics();
        Edition *const edition = edition_new(*path, 0);
        if (!edition_load(edition, &settings, options.allow_system, false, &diagnostics) ||
            !cameras_check(edition->engine, &diagnostics)) {
            status = EXIT_FAILED;
        } else if (!options.quiet) {
            const Colla *const engine = edition->engine;
            printf("%s: ok: %u events, %.1f s as written, %u audio nodes\n", *path,
                   engine->event_count, course_written_length_s(engine),
                   score_wiring(engine->score)->node_count);
        }
        edition_free(edition);
    }
    return status;
}

static const Option OPTIONS[] = {
    {"--rate", "HZ", OPTION_COUNT, offsetof(RunOptions, rate_hz), ENGINE_MIN_RATE_HZ,
     ENGINE_MAX_RATE_HZ, "check the patches at this sample rate (48000)"},
    {"--allow-system", NULL, OPTION_FLAG, offsetof(RunOptions, allow_system), 0, 0,
     "accept Faust programs that call C functions"},
    {"--quiet", NULL, OPTION_FLAG, offsetof(RunOptions, quiet), 0, 0,
     "print only errors and warnings"},
    {0}};

const Command COMMAND_CHECK = {.name = "check",
                               .operands = "SCORE...",
                               .summary = "Load and type-check a score; run nothing",
                               .example = "colla check piece.asco",
                               .options = {OPTIONS},
                               .run = run_check};
