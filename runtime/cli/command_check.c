// colla check: loads a score and runs nothing.
#include "base/text.h"
#include "runtime/cli/commands.h"
#include "runtime/control/cameras.h"
#include "runtime/host/terminal.h"
#include "runtime/realtime/settings.h"

typedef struct CheckOptions {
    uint64_t rate_hz;
    bool allow_system;
    bool quiet;
} CheckOptions;

static bool check(const char *path, const CheckOptions *options)
{
    const EngineOptions engine_options = {.rate_hz = (double)options->rate_hz,
                                          .follow = COLLA_FOLLOW_NOTHING,
                                          .allow_system = options->allow_system,
                                          .offline = true};
    Diagnostics diagnostics = terminal_diagnostics();
    LoadedScore *const score = loaded_score_new(path, 0, &diagnostics);
    Engine *const engine = score ? engine_new(score, &engine_options, &diagnostics) : NULL;
    const bool sound = engine && cameras_check(engine, &diagnostics);
    if (sound && !options->quiet) {
        text_put(stdout, path);
        printf(": ok: %u events, %.1f s as written, %u audio nodes\n", score->event_count,
               loaded_score_length_s(score), score->wiring->node_count);
    }
    engine_free(engine);
    loaded_score_release(score);
    return sound;
}

static ExitStatus run_check(const Command *command, char **arguments)
{
    CheckOptions options = {.rate_hz = DEFAULT_RATE_HZ};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    bool sound = true;
    for (char **path = arguments; *path; ++path) {
        sound &= check(*path, &options);
    }
    return sound ? EXIT_DONE : EXIT_FAILED;
}

static const Option OPTIONS[] = {
    {"--rate", "HZ", OPTION_COUNT, offsetof(CheckOptions, rate_hz), ENGINE_MIN_RATE_HZ,
     ENGINE_MAX_RATE_HZ, "check the patches at this sample rate (48000)"},
    {"--allow-system", NULL, OPTION_FLAG, offsetof(CheckOptions, allow_system), 0, 0,
     "accept Faust programs that call C functions"},
    {"--quiet", NULL, OPTION_FLAG, offsetof(CheckOptions, quiet), 0, 0,
     "print only errors and warnings"},
    {0}};

const Command COMMAND_CHECK = {.name = "check",
                               .operands = "SCORE...",
                               .summary = "Load and type-check a score; run nothing",
                               .example = "colla check piece.asco",
                               .options = {OPTIONS},
                               .run = run_check};
