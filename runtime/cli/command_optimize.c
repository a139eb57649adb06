// colla optimize: finds cheaper versions of a score's graph, and checks the one that is chosen.
#include "audio/pure_data.h"
#include "audio/video.h"
#include "base/path.h"
#include "base/text.h"
#include "runtime/cli/commands.h"
#include "runtime/cli/optimize/comparison.h"
#include "runtime/cli/optimize/findings.h"
#include "runtime/files/output_file.h"
#include "runtime/host/profile.h"
#include "runtime/host/terminal.h"

#include <inttypes.h>
#include <libgen.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double DEFAULT_QUALITY = 0.97;
// Of processor time, for measuring the graph and again for checking a version.
static const double PROFILE_BUDGET_S = 0.7;
// A saving smaller than this is within the noise of the measurement.
static const double MIN_GAIN = 0.03;
// A second choice aims this far within the demand.
static const double SECOND_MARGIN = 0.97;

typedef struct OptimizeOptions {
    ProfileOptions profile;
    double budget, quality;
    const char *output_path, *plot_path;
    bool force;
} OptimizeOptions;

typedef struct Choice {
    const Version *version; // NULL if there is none
    Comparison measured;
} Choice;

typedef struct Job {
    const OptimizeOptions *options;
    const char *score_path;
    Diagnostics diagnostics;
    Profile profile;
    Spared spared;    // what no output may overwrite
    const char *text; // of the score; for a Pure Data patch, of its translation
    Model model;
    Front front;
    Choice chosen, rejected;
} Job;

static double least_quality(const OptimizeOptions *options)
{
    if (options->quality >= 0) {
        return options->quality;
    }
    return options->budget > 0 ? 0 : DEFAULT_QUALITY;
}

static bool is_over_budget(const Job *job, const Choice *choice)
{
    return job->options->budget > 0 && choice->measured.cost > job->options->budget + MIN_GAIN;
}

static bool is_below_quality(const Job *job, const Choice *choice)
{
    const double quality = least_quality(job->options);
    return quality > 0 && 1 - choice->measured.distance < quality;
}

static bool measure(Job *job, Choice *choice)
{
    if (!choice->version || choice->version == job->front.versions) {
        return true;
    }
    const char *const text =
        findings_score(&job->profile.arena, job->text, &job->model, choice->version);
    ProfileOptions original = job->options->profile;
    original.sibling = job->profile.engine;
    return comparison_make(&choice->measured, &original, text, PROFILE_BUDGET_S, &job->diagnostics);
}

// If the first choice proves to miss the demand, a second is made that allows for the model's
// error.
static bool choose(Job *job)
{
    double budget = job->options->budget;
    double quality = least_quality(job->options);
    Choice *const first = &job->chosen;
    first->version = front_choose(&job->front, budget, quality);
    if (!measure(job, first)) {
        return false;
    }
    if (is_over_budget(job, first)) {
        budget *= SECOND_MARGIN * first->version->cost / first->measured.cost;
    }
    if (is_below_quality(job, first)) {
        quality = 1 - SECOND_MARGIN * (1 - quality) * (1 - first->version->quality) /
                          first->measured.distance;
    }
    const Version *const second = front_choose(&job->front, budget, quality);
    if (!second || second == first->version) {
        return true;
    }
    job->rejected = *first;
    job->chosen = (Choice){.version = second};
    return measure(job, &job->chosen);
}

static void print_measurement(const Job *job)
{
    const Choice *const chosen = &job->chosen;
    const Comparison measured = chosen->measured;
    printf("Chosen:   %.1f%% of the cost, at a quality of %.4f\n", 100 * chosen->version->cost,
           chosen->version->quality);
    printf("Measured: %.1f%% of the cost, ", 100 * measured.cost);
    if (isnan(measured.distance)) {
        printf("but no spectral distance, as the score was silent; try --take\n");
    } else {
        printf("a spectral distance of %.1f dB (quality %.4f), and %.2f ms more latency\n",
               20 * log10(fmax(measured.distance, 1e-10)), fmax(0, 1 - measured.distance),
               1000 * measured.lag_frames / job->profile.settings.rate_hz);
    }
    if (is_below_quality(job, chosen) ||
        measured.distance > 2 * (1 - chosen->version->quality) + 1 - DEFAULT_QUALITY) {
        puts("That is further off than the model expected. Listen, and give `degrade = false` to a "
             "node that matters.");
    }
    if (!(measured.cost < 1 - MIN_GAIN)) {
        puts("Nothing is gained: the resamplers cost about as much as this version saves.");
    } else if (is_over_budget(job, chosen)) {
        puts("That is over the budget, which the model expected it to meet; ask for a lower one.");
    }
}

// Both are full paths, and the folder ends in a slash.
static const char *path_from(Arena *arena, const char *folder, const char *path)
{
    size_t shared = 0;
    for (size_t i = 0; folder[i] && folder[i] == path[i]; ++i) {
        if (path[i] == '/') {
            shared = i + 1;
        }
    }
    path += shared;
    for (const char *slash = folder + shared; (slash = strchr(slash, '/')); ++slash) {
        path = arena_format(arena, "../%s", path);
    }
    return path;
}

// Ends in a slash. NULL if there is no such folder.
static const char *full_folder_of(Arena *arena, const char *path)
{
    char folder[PATH_MAX];
    if (!realpath(dirname(arena_format(arena, "%s", path)), folder)) {
        return NULL;
    }
    return arena_format(arena, "%s%s", folder, folder[1] ? "/" : "");
}

// A copy in another folder would lose the files that the score names, so there it is included.
static const char *text_for_output(Job *job)
{
    Arena *const arena = &job->profile.arena;
    uint32_t camera_count = 0;
    audio_cameras(engine_graph(job->profile.engine), arena, &camera_count);
    const char *const from = full_folder_of(arena, job->score_path);
    const char *const to = full_folder_of(arena, job->options->output_path);
    const bool names_files =
        engine_score(job->profile.engine)->files.use_count > 1 || camera_count > 0;
    const bool moves = from && to && strcmp(from, to) != 0;
    if (!names_files || !moves) {
        return job->text;
    }
    const char *const path =
        arena_format(arena, "%s%s", from, basename(arena_format(arena, "%s", job->score_path)));
    return arena_format(arena, "@insert %s\n",
                        findings_quoted(arena, path_compose(arena, path_from(arena, to, path))));
}

// Neither is written unless both may be.
static bool write_outputs(Job *job, const Version *chosen)
{
    const OptimizeOptions *const options = job->options;
    const OutputRequest plot = {
        options->plot_path, {.kind = OUTPUT_PLOT}, &job->spared, options->force};
    OutputRequest version = {
        options->output_path, {.kind = OUTPUT_OPTIMIZED_SCORE}, &job->spared, options->force};
    if (version.path && chosen) {
        version.content.text =
            findings_score(&job->profile.arena, text_for_output(job), &job->model, chosen);
        if (!output_allow(&version, &job->diagnostics)) {
            return false;
        }
    }
    OutputFile file = {0};
    if (plot.path) {
        if (!output_open(&file, &plot, &job->diagnostics)) {
            return false;
        }
        findings_plot(file.stream, job->score_path, &job->front, chosen);
    }
    return output_commit(&file, &job->diagnostics) &&
           (!version.content.text || output_write_text(&version, &job->diagnostics));
}

static void print_findings(const Job *job)
{
    const Version *const chosen = job->chosen.version;
    const Front *const front = &job->front;
    printf("%u nodes run, and take %.2f%% of one core; %u of them may run at a lower rate.\n",
           job->model.node_count, 100 * front->original_cost, front->degradable_count);
    if (engine_input_count(job->profile.engine) && !job->profile.take.channel_count) {
        puts("The input was a test tone at 220 Hz; --take FILE measures on a real performance.");
    }
    printf("Tried %s%" PRIu64 " versions.\n\n", front->is_exhaustive ? "all " : "",
           front->tried_count);
    findings_table(stdout, &job->model, front, chosen);
    putchar('\n');
    if (job->rejected.version) {
        printf("The first choice, at %.1f%% and %.4f, proved to be at %.1f%% and %.4f.\n",
               100 * job->rejected.version->cost, job->rejected.version->quality,
               100 * job->rejected.measured.cost, fmax(0, 1 - job->rejected.measured.distance));
    }
    if (front->count == 1) {
        puts("Nothing is gained: no version is cheaper than the original, once its resamplers are "
             "paid for.");
    } else if (chosen == front->versions) {
        puts("Nothing is gained: only the original meets the demand.");
    } else if (chosen) {
        print_measurement(job);
    }
    fflush(stdout);
}

static bool read_text(Job *job)
{
    size_t size = 0;
    const char *problem = "it is not text";
    const char *const bytes =
        files_read(&job->profile.arena, job->score_path, SIZE_MAX, &size, &problem);
    job->text = bytes ? text_decode(&job->profile.arena, bytes, size, &size) : NULL;
    if (!job->text) {
        diagnostics_file_error(&job->diagnostics, job->score_path, "cannot read: %s", problem);
    }
    return job->text != NULL;
}

static bool open_profile(Job *job)
{
    ProfileOptions options = job->options->profile;
    options.text = job->text;
    options.in_detail = true;
    if (!profile_open(&job->profile, &options, &job->diagnostics)) {
        return false;
    }
    const Files *const read = &engine_score(job->profile.engine)->files;
    spared_add_all(&job->spared, read);
    spared_add(&job->spared, job->score_path);
    if (options.start.take_path) {
        spared_add(&job->spared, options.start.take_path);
    }
    return job->text || read_text(job);
}

static bool optimize(Job *job)
{
    const OptimizeOptions *const options = job->options;
    if (!open_profile(job)) {
        return false;
    }
    job->model = profile_model(&job->profile, PROFILE_BUDGET_S, false);
    if (job->profile.take.failed) {
        return false;
    }
    job->front =
        front_search(&job->model, SEARCH_BY_SIZE, options->profile.start.seed, &job->profile.arena);
    if (!choose(job)) {
        return false;
    }
    const Version *const chosen = job->chosen.version;
    print_findings(job);
    if (!write_outputs(job, chosen)) {
        return false;
    }
    if (!chosen) {
        const double quality = least_quality(options);
        const Version *const cheapest = front_choose(&job->front, 0, quality);
        diagnostics_file_error(&job->diagnostics, job->score_path,
                               "no version is within a budget of %g; the cheapest%s costs %.3f",
                               options->budget, quality > 0 ? " of that quality" : "",
                               cheapest->cost);
    }
    return chosen != NULL;
}

static ExitStatus run_optimize(const Command *command, char **arguments)
{
    OptimizeOptions options = {.profile.duration_s = -1, .quality = -1};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    if (options.output_path && strcmp(options.output_path, "-") == 0) {
        return cli_misuse(command, "-o needs a file, as the table goes to the standard output");
    }
    options.profile.start.score_path = arguments[0];
    Job job = {
        .options = &options, .score_path = arguments[0], .diagnostics = terminal_diagnostics()};
    Arena arena = {0};
    const bool is_patch = path_has_ending(job.score_path, ".pd");
    if (is_patch) {
        job.text = pure_data_translate_file(job.score_path, &arena, &job.diagnostics);
    }
    const bool collides = options.output_path && options.plot_path &&
                          file_is_same(options.output_path, options.plot_path);
    if (collides) {
        diagnostics_file_error(&job.diagnostics, options.plot_path, "two outputs have this name");
    }
    const bool succeeded = !collides && (job.text || !is_patch) && optimize(&job);
    profile_close(&job.profile);
    spared_free(&job.spared);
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
    OPTION(TEXT, "--take", "FILE", profile.start.take_path, 0, 0, "measure while following this take"),
    OPTION(COUNT, "--input-channel", "N", profile.start.input_channel, 0, MAX_INPUT_CHANNELS - 1, "the channel to follow (0)"),
    OPTION(TEXT, "--from", "LABEL|BEAT", profile.start.from, 0, 0, "measure from there"),
    OPTION(NUMBER, "--duration", "SECONDS", profile.duration_s, 0.1, 1e6, "measure for this long (to the end)"),
    OPTION(COUNT, "--rate", "HZ", profile.start.rate_hz, ENGINE_MIN_RATE_HZ, ENGINE_MAX_RATE_HZ, "sample rate (the take's, else 48000)"),
    OPTION(COUNT, "--seed", "N", profile.start.seed, 0, 0x1p64, "seed of the score and of the search (0)"),
    OPTION(FLAG, "--allow-system", NULL, profile.start.allow_system, 0, 0, "accept Faust programs that call C functions"),
    OPTION(FLAG, "--force", NULL, force, 0, 0, FORCE_HELP),
    {0}};
// clang-format on

const Command COMMAND_OPTIMIZE = {
    .name = "optimize",
    .operands = "SCORE",
    .summary = "Find cheaper versions of a score's graph, or of a Pd patch's",
    .example = "colla optimize piece.asco --budget 0.6 -o lighter.asco --svg front.svg",
    .options = {OPTIONS},
    .run = run_optimize};
