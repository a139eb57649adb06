// colla optimize: finds cheaper versions of a score's graph, and checks the one that is chosen.
#include "audio/pure_data.h"
#include "audio/video.h"
#include "base/text.h"
#include "runtime/adapt/report.h"
#include "runtime/adapt/survey.h"
#include "runtime/cli/commands.h"

#include <inttypes.h>
#include <libgen.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double DEFAULT_QUALITY = 0.97;
// Of processor time, for measuring the graph and again for checking a version.
static const double SURVEY_BUDGET_S = 0.7;
// A saving smaller than this is within the noise of the measurement.
static const double LEAST_GAIN = 0.03;

typedef struct OptimizeOptions {
    RunOptions run;
    double budget, quality;
    const char *output_path, *plot_path;
} OptimizeOptions;

typedef struct Job {
    const OptimizeOptions *options;
    Survey survey;
    const char *text; // of the score; for a Pure Data patch, of its translation
    Model model;
    Front front;
} Job;

typedef struct Comparison {
    double cost, distance;
    uint32_t lag_frames;
} Comparison;

static Comparison play_side_by_side(Survey *original, Survey *version)
{
    Comparison result = {0};
    Distance *const distance = distance_new(original->run.settings.rate_hz);
    for (bool was_awake = true; original->engine->clock == 0 || !survey_is_over(original);) {
        const bool awake = survey_should_wake(original, SURVEY_BUDGET_S / 2);
        survey_play(original, SURVEY_CHUNK_FRAMES, awake);
        survey_play(version, SURVEY_CHUNK_FRAMES, awake);
        const uint32_t own_lag = audio_lag_frames(original->engine->graph);
        const uint32_t lag =
            (uint32_t)fmin(fdim(audio_lag_frames(version->engine->graph), own_lag), 2048);
        // Both wake with a jolt, which is no fault of the version.
        const uint32_t start = was_awake ? 0 : 2048;
        for (uint32_t channel = 0; awake && channel < original->run.settings.output_count;
             ++channel) {
            distance_add(distance, original->outputs[channel] + start,
                         version->outputs[channel] + start + lag,
                         SURVEY_CHUNK_FRAMES - start - lag);
        }
        result.lag_frames = lag > result.lag_frames ? lag : result.lag_frames;
        was_awake = awake;
    }
    result.cost = probe_load(version->probe) / probe_load(original->probe);
    result.distance = distance_value(distance);
    distance_free(distance);
    return result;
}

static void print_comparison(Comparison comparison, double rate_hz, double budget,
                             const Version *chosen)
{
    printf("Measured: %.1f%% of the cost, ", 100 * comparison.cost);
    if (isnan(comparison.distance)) {
        printf("but no spectral distance, as the score was silent; try --take\n");
    } else {
        printf("a spectral distance of %.1f dB (quality %.4f), and %.2f ms more latency\n",
               20 * log10(fmax(comparison.distance, 1e-10)), fmax(0, 1 - comparison.distance),
               1000 * comparison.lag_frames / rate_hz);
    }
    if (comparison.distance > 2 * (1 - chosen->quality) + 1 - DEFAULT_QUALITY) {
        puts(
            "That is further off than the model expected: some node behaves differently at a lower "
            "rate. Listen, and give it `degrade = false` if it matters.");
    }
    if (!(comparison.cost < 1 - LEAST_GAIN)) {
        puts("Nothing is gained: the resamplers cost about as much as this version saves.");
    } else if (budget > 0 && comparison.cost > budget + LEAST_GAIN) {
        puts("That is over the budget, which the model expected it to meet; ask for a lower one.");
    }
}

static bool verify(const Job *job, const Version *chosen, const char *version_text)
{
    Survey *const surveys = calloc(2, sizeof *surveys);
    const RunOptions *const options = &job->options->run;
    const bool has_original =
        survey_open(&surveys[0], (SurveyPlan){options, job->text, .silent = true});
    const bool has_version =
        survey_open(&surveys[1], (SurveyPlan){options, version_text, .silent = true});
    if (has_original && has_version) {
        print_comparison(play_side_by_side(&surveys[0], &surveys[1]), surveys->run.settings.rate_hz,
                         job->options->budget, chosen);
    } else {
        Diagnostics diagnostics = terminal_diagnostics();
        diagnostics_file_error(&diagnostics, options->score_path,
                               "the chosen version does not load");
    }
    survey_close(&surveys[0]);
    survey_close(&surveys[1]);
    free(surveys);
    return has_original && has_version;
}

// A copy in another folder would lose the files that the score names, so there it is included.
static const char *text_for_output(Job *job)
{
    Run *const run = &job->survey.run;
    const char *const score_path = run->options->score_path;
    uint32_t camera_count = 0;
    audio_cameras(job->survey.engine->graph, &run->arena, &camera_count);
    char path[PATH_MAX];
    if ((run->stage.edition->files.use_count <= 1 && camera_count == 0) ||
        !realpath(score_path, path) ||
        output_is_same_file(dirname(arena_format(&run->arena, "%s", score_path)),
                            dirname(arena_format(&run->arena, "%s", job->options->output_path)))) {
        return job->text;
    }
    return arena_format(&run->arena, "@insert %s\n", report_quoted(&run->arena, path));
}

static bool open_output(Job *job, OutputFile *file, const char *path)
{
    Run *const run = &job->survey.run;
    const bool opened = output_spares_inputs(path, &run->spared, &run->diagnostics) &&
                        output_open(file, path, &run->diagnostics);
    files_locate(&run->spared, path);
    return opened;
}

static bool write_plot(Job *job, const Version *chosen)
{
    OutputFile file = {0};
    if (!open_output(job, &file, job->options->plot_path)) {
        return false;
    }
    report_plot(file.stream, job->options->run.score_path, &job->front, chosen);
    return output_commit(&file, &job->survey.run.diagnostics);
}

static bool write_version(Job *job, const Version *chosen)
{
    OutputFile file = {0};
    if (!open_output(job, &file, job->options->output_path)) {
        return false;
    }
    fputs(report_score(&job->survey.run.arena, text_for_output(job), &job->model, chosen),
          file.stream);
    return output_commit(&file, &job->survey.run.diagnostics);
}

static void print_findings(const Job *job, const Version *chosen)
{
    const Front *const front = &job->front;
    printf("%u nodes run, and take %.2f%% of one core; %u of them may run at a lower rate.\n",
           job->model.node_count, 100 * front->original_cost, front->degradable_count);
    if (colla_input_count(job->survey.engine) && !job->survey.take.channel_count) {
        puts("The input was a test tone at 220 Hz; --take FILE measures on a real performance.");
    }
    printf("Tried %s%" PRIu64 " versions.\n\n", front->is_exhaustive ? "all " : "",
           front->tried_count);
    report_table(stdout, &job->model, front, chosen);
    if (front->count == 1) {
        puts("\nNothing is gained: no version is cheaper than the original, once its resamplers "
             "are paid for.");
    } else if (chosen == front->versions) {
        puts("\nNothing is gained: only the original meets the demand.");
    } else if (chosen) {
        printf("\nChosen:   %.1f%% of the cost, at a quality of %.4f\n", 100 * chosen->cost,
               chosen->quality);
    }
    fflush(stdout);
}

static bool read_text(Job *job)
{
    Run *const run = &job->survey.run;
    size_t size = 0;
    const char *problem = "it is not text";
    const char *const bytes =
        files_read(&run->arena, run->options->score_path, SIZE_MAX, &size, &problem);
    job->text = bytes ? text_decode(&run->arena, bytes, size, &size) : NULL;
    if (!job->text) {
        diagnostics_file_error(&run->diagnostics, run->options->score_path, "cannot read: %s",
                               problem);
    }
    return job->text != NULL;
}

static bool optimize(Job *job)
{
    const OptimizeOptions *const options = job->options;
    Run *const run = &job->survey.run;
    if (!survey_open(&job->survey, (SurveyPlan){&options->run, job->text, .in_detail = true}) ||
        (!job->text && !read_text(job))) {
        return false;
    }
    files_locate(&run->spared, options->run.score_path);
    job->model = survey_model(&job->survey, SURVEY_BUDGET_S, false);
    if (job->survey.take.failed) {
        return false;
    }
    job->front = front_search(&job->model, SEARCH_BY_SIZE, options->run.seed, &run->arena);
    const double quality = options->quality >= 0 ? options->quality
                           : options->budget > 0 ? 0
                                                 : DEFAULT_QUALITY;
    const Version *const chosen = front_choose(&job->front, options->budget, quality);
    print_findings(job, chosen);
    if (options->plot_path && !write_plot(job, chosen)) {
        return false;
    }
    if (!chosen) {
        const Version *const cheapest = front_choose(&job->front, 0, quality);
        diagnostics_file_error(&run->diagnostics, options->run.score_path,
                               "no version is within a budget of %g; the cheapest%s costs %.3f",
                               options->budget, quality > 0 ? " of that quality" : "",
                               cheapest->cost);
        return false;
    }
    return (chosen == job->front.versions ||
            verify(job, chosen, report_score(&run->arena, job->text, &job->model, chosen))) &&
           (!options->output_path || write_version(job, chosen));
}

static ExitStatus run_optimize(const Command *command, char **arguments)
{
    OptimizeOptions options = {.run = RUN_OPTIONS, .quality = -1};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    if (options.output_path && strcmp(options.output_path, "-") == 0) {
        return cli_misuse(command, "-o needs a file, as the table goes to the standard output");
    }
    const char *const path = options.run.score_path = arguments[0];
    const char *const ending = strrchr(path, '.');
    Arena arena = {0};
    Diagnostics diagnostics = terminal_diagnostics();
    Job *const job = ARENA_NEW(&arena, Job, 1);
    job->options = &options;
    bool succeeded = !ending || strcasecmp(ending, ".pd") != 0 ||
                     (job->text = pure_data_translate_file(path, &arena, &diagnostics));
    if (succeeded) {
        succeeded = optimize(job);
        survey_close(&job->survey);
    }
    arena_free(&arena);
    return succeeded ? EXIT_DONE : EXIT_FAILED;
}

// clang-format off
#define OPTION(type, name, value, field, least, most, help) \
    {name, value, OPTION_##type, offsetof(OptimizeOptions, field), least, most, help}

static const Option OPTIONS[] = {
    OPTION(NUMBER, "--budget", "SHARE", budget, 0.01, 1, "choose the best within this share of the cost"),
    OPTION(NUMBER, "--quality", "Q", quality, 0, 1, "choose the cheapest of at least this quality (0.97)"),
    OPTION(TEXT, "-o", "FILE", output_path, 0, 0, "write the chosen version as a score"),
    OPTION(TEXT, "--svg", "FILE", plot_path, 0, 0, "plot the front"),
    OPTION(TEXT, "--take", "FILE", run.take_path, 0, 0, "measure while following this take"),
    OPTION(COUNT, "--input-channel", "N", run.input_channel, 0, MOST_INPUT_CHANNELS - 1, "the channel to follow (0)"),
    OPTION(TEXT, "--from", "LABEL|BEAT", run.from, 0, 0, "measure from there"),
    OPTION(NUMBER, "--duration", "SECONDS", run.duration_s, 0.1, 1e6, "measure for this long (to the end)"),
    OPTION(COUNT, "--rate", "HZ", run.rate_hz, ENGINE_LEAST_RATE_HZ, ENGINE_MOST_RATE_HZ, "sample rate (the take's, else 48000)"),
    OPTION(COUNT, "--seed", "N", run.seed, 0, 0x1p64, "seed of the score and of the search (0)"),
    OPTION(FLAG, "--allow-system", NULL, run.allow_system, 0, 0, "accept Faust programs that call C functions"),
    {0}};
// clang-format on

const Command COMMAND_OPTIMIZE = {
    .name = "optimize",
    .operands = "SCORE",
    .summary = "Find cheaper versions of a score's graph, or of a Pd patch's",
    .example = "colla optimize piece.asco --budget 0.6 -o lighter.asco --svg front.svg",
    .options = {OPTIONS},
    .run = run_optimize};
