// colla graph: prints or draws the audio graph as it stands at some place in the score.
#include "audio/inspect.h"
#include "runtime/cli/commands.h"
#include "runtime/control/cameras.h"
#include "runtime/host/profile.h"
#include "runtime/host/terminal.h"

#include <stdio.h>
#include <string.h>

typedef struct GraphOptions {
    StartOptions start;
    bool dot;
} GraphOptions;

// Actions may go on for this long after the written end.
static const double AFTERMATH_S = 60;

// Plays the score through, and then wires the graph as it was when it had the most connections.
// Returns the time of that, or a negative one if no patch ever came.
static double wire_fullest(Profile *profile)
{
    const Engine *const engine = profile->engine;
    const uint32_t patch_count = engine_score(engine)->wiring->patch_count;
    uint32_t *const fullest = ARENA_NEW(&profile->arena, uint32_t, patch_count);
    uint32_t fullest_count = 0;
    uint32_t most_connections = 0;
    double time_s = -1;
    profile->length_frames += (int64_t)(AFTERMATH_S * profile->settings.rate_hz);
    for (uint32_t serial = UINT32_MAX; patch_count > 0 && !profile_is_over(profile);) {
        if (serial != audio_connections_serial(engine_graph(engine)) &&
            audio_connections(engine_graph(engine), NULL, 0) > most_connections) {
            const uint32_t *const patches =
                audio_patches_in_force(engine_graph(engine), &fullest_count);
            memcpy(fullest, patches, fullest_count * sizeof *fullest);
            most_connections = audio_connections(engine_graph(engine), NULL, 0);
            time_s = (double)engine_clock(engine) / profile->settings.rate_hz;
        }
        serial = audio_connections_serial(engine_graph(engine));
        profile_play(profile, 4 * AUDIO_QUANTUM_FRAMES, false);
    }
    audio_reset(engine_graph(engine));
    for (uint32_t i = 0; i < (time_s < 0 ? patch_count : fullest_count); ++i) {
        audio_patch(engine_graph(engine), time_s < 0 ? i : fullest[i], 0);
    }
    return time_s;
}

static void show(Profile *profile, const GraphOptions *options)
{
    const double time_s = options->start.from ? 0 : wire_fullest(profile);
    if (options->dot) {
        audio_draw(engine_graph(profile->engine), stdout);
        return;
    }
    if (options->start.from) {
        printf("The graph at %s: ", options->start.from);
    } else if (time_s >= 0) {
        printf("The graph at its fullest, %.1f s in: ", time_s);
    } else if (engine_score(profile->engine)->wiring->patch_count == 0) {
        printf("The score has no patch: ");
    } else {
        printf("No patch comes by itself; with all of them applied, ");
    }
    audio_describe(engine_graph(profile->engine), stdout);
}

static ExitStatus run_graph(const Command *command, char **arguments)
{
    GraphOptions options = {0};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    options.start.score_path = arguments[0];
    Diagnostics diagnostics = terminal_diagnostics();
    Profile profile;
    const ProfileOptions whole = {.start = options.start, .duration_s = -1};
    const bool loaded =
        profile_open(&profile, &whole, &diagnostics) && cameras_check(profile.engine, &diagnostics);
    if (loaded) {
        show(&profile, &options);
    }
    profile_close(&profile);
    return loaded ? EXIT_DONE : EXIT_FAILED;
}

static const Option OPTIONS[] = {
    {"--dot", NULL, OPTION_FLAG, offsetof(GraphOptions, dot), 0, 0, "draw it, for Graphviz"},
    {"--from", "LABEL|BEAT", OPTION_TEXT, offsetof(GraphOptions, start.from), 0, 0,
     "show it as that event leaves it (where it is fullest)"},
    {"--rate", "HZ", OPTION_COUNT, offsetof(GraphOptions, start.rate_hz), ENGINE_MIN_RATE_HZ,
     ENGINE_MAX_RATE_HZ, "sample rate (48000)"},
    {"--allow-system", NULL, OPTION_FLAG, offsetof(GraphOptions, start.allow_system), 0, 0,
     "accept Faust programs that call C functions"},
    {0}};

const Command COMMAND_GRAPH = {
    .name = "graph",
    .operands = "SCORE",
    .summary = "Show the audio graph, with its types and latencies",
    .example = "colla graph piece.asco --from coda --dot | dot -Tsvg > coda.svg",
    .options = {OPTIONS},
    .run = run_graph};
