// colla graph: prints or draws the audio graph as it stands at some place in the score.
#include "audio/inspect.h"
#include "runtime/adapt/survey.h"
#include "runtime/cli/commands.h"
#include "runtime/video/cameras.h"

#include <string.h>

typedef struct GraphOptions {
    RunOptions run;
    bool dot;
} GraphOptions;

// Actions may go on for this long after the written end.
static const double AFTERMATH_S = 60;

// Plays the score through, and then wires the graph as it was when it had the most connections.
// Returns the time of that, or a negative one if no patch ever came.
static double wire_fullest(Survey *survey)
{
    Colla *const engine = survey->engine;
    const uint32_t patch_count = score_wiring(engine->score)->patch_count;
    uint32_t *const fullest = ARENA_NEW(&survey->run.arena, uint32_t, patch_count);
    uint32_t fullest_count = 0;
    uint32_t most_connections = 0;
    double time_s = -1;
    survey->length_frames += (int64_t)(AFTERMATH_S * engine->options.rate_hz);
    for (uint32_t serial = UINT32_MAX; patch_count > 0 && !survey_is_over(survey);) {
        if (serial != audio_connections_serial(engine->graph) &&
            audio_connections(engine->graph, NULL, 0) > most_connections) {
            const uint32_t *const patches = audio_patches_in_force(engine->graph, &fullest_count);
            memcpy(fullest, patches, fullest_count * sizeof *fullest);
            most_connections = audio_connections(engine->graph, NULL, 0);
            time_s = (double)engine->clock / engine->options.rate_hz;
        }
        serial = audio_connections_serial(engine->graph);
        survey_play(survey, 4 * AUDIO_QUANTUM_FRAMES, false);
    }
    audio_reset(engine->graph);
    for (uint32_t i = 0; i < (time_s < 0 ? patch_count : fullest_count); ++i) {
        audio_patch(engine->graph, time_s < 0 ? i : fullest[i], 0);
    }
    return time_s;
}

static void show(Survey *survey, const GraphOptions *options)
{
    const double time_s = options->run.from ? 0 : wire_fullest(survey);
    if (options->dot) {
        audio_draw(survey->engine->graph, stdout);
        return;
    }
    if (options->run.from) {
        printf("The graph at %s: ", options->run.from);
    } else if (time_s >= 0) {
        printf("The graph at its fullest, %.1f s in: ", time_s);
    } else if (score_wiring(survey->engine->score)->patch_count == 0) {
        printf("The score has no patch: ");
    } else {
        printf("No patch comes by itself; with all of them applied, ");
    }
    audio_describe(survey->engine->graph, stdout);
}

static ExitStatus run_graph(const Command *command, char **arguments)
{
    GraphOptions options = {.run = RUN_OPTIONS};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    options.run.score_path = arguments[0];
    Survey survey;
    const bool loaded = survey_open(&survey, (SurveyPlan){.options = &options.run}) &&
                        cameras_check(survey.engine, &survey.run.diagnostics);
    if (loaded) {
        show(&survey, &options);
    }
    survey_close(&survey);
    return loaded ? EXIT_DONE : EXIT_FAILED;
}

static const Option OPTIONS[] = {
    {"--dot", NULL, OPTION_FLAG, offsetof(GraphOptions, dot), 0, 0, "draw it, for Graphviz"},
    {"--from", "LABEL|BEAT", OPTION_TEXT, offsetof(GraphOptions, run.from), 0, 0,
     "show it as that event leaves it (where it is fullest)"},
    {"--rate", "HZ", OPTION_COUNT, offsetof(GraphOptions, run.rate_hz), ENGINE_MIN_RATE_HZ,
     ENGINE_MAX_RATE_HZ, "sample rate (48000)"},
    {"--allow-system", NULL, OPTION_FLAG, offsetof(GraphOptions, run.allow_system), 0, 0,
     "accept Faust programs that call C functions"},
    {0}};

const Command COMMAND_GRAPH = {
    .name = "graph",
    .operands = "SCORE",
    .summary = "Show the audio graph, with its types and latencies",
    .example = "colla graph piece.asco --from coda --dot | dot -Tsvg > coda.svg",
    .options = {OPTIONS},
    .run = run_graph};
