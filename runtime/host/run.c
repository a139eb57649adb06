#include "runtime/host/run.h"

#include "base/clock.h"
#include "base/os/clock.h"
#include "base/os/process.h"
#include "runtime/host/terminal.h"

#include <inttypes.h>
#include <string.h>

static const double LOOK_EVERY_S = 0.1;
static const double PROGRESS_AFTER_S = 0.5;

static void show_errors(void *context, const char *text)
{
    (void)context;
    const char *const error = strstr(text, "error: ");
    if (error && error < text + strcspn(text, "\n")) {
        const Diagnostics terminal = terminal_diagnostics();
        terminal.show(terminal.context, text);
    }
}

static void tell_scout(void *context, const CollaRecord *record)
{
    Run *const run = context;
    run->options->scout.watch(run->options->scout.context, run, record);
}

void run_begin(Run *run, const RunOptions *options)
{
    *run = (Run){.options = options, .diagnostics = terminal_diagnostics(), .begin_s = os_now_s()};
    run->settings = start_settings(&options->start, &run->arena);
    run->assets = audio_assets_new();
    outputs_init(&run->outputs, &options->output, &run->settings);
    if (options->scout.watch) {
        run->diagnostics = run->outputs.log_diagnostics = (Diagnostics){.show = show_errors};
        run->outputs.sink = (RecordSink){tell_scout, run};
    }
}

EngineOptions run_engine_options(const Run *run)
{
    EngineOptions options =
        settings_engine_options(&run->settings, run->options->start.allow_system);
    options.hindsight = run->options->output.report != NULL;
    options.assets = run->assets;
    return options;
}

static void spare_inputs(Run *run, const LoadedScore *score)
{
    spared_add_all(&run->outputs.spared, &score->files);
    for (char *const *operand = run->options->operands; *operand; ++operand) {
        spared_add(&run->outputs.spared, *operand);
    }
}

bool run_open_take(Run *run, Take *take)
{
    run->take = take;
    return start_open_take(take, run->options->start.take_path, &run->settings, &run->diagnostics);
}

bool run_load(Run *run, LoadedScore *score)
{
    Settings *const settings = &run->settings;
    const EngineOptions options = run_engine_options(run);
    Engine *const engine = score ? engine_new(score, &options, &run->diagnostics) : NULL;
    loaded_score_release(score);
    if (!engine) {
        return false;
    }
    const ProcessorOptions guards = {.limits_output = settings->limit_output,
                                     .obeys_quit = true,
                                     .confining_folder =
                                         settings->allow_system ? NULL : settings->working_folder};
    processor_init(&run->processor, &run->arena, engine, &guards);
    if (run->options->duration_s >= 0) {
        run->processor.end_sample = clock_sample_at(run->options->duration_s, settings->rate_hz);
    }
    if (!settings->output_count) {
        settings->output_count = engine_output_count(engine) ? engine_output_count(engine) : 1;
    }
    spare_inputs(run, engine_score(engine));
    return start_prepare(&run->start, engine, run->take, run->options->start.from,
                         &run->diagnostics);
}

static void tell_choice(Run *run, const char *option, const char *place, const PlaceChoice *choice)
{
    if (choice->text[0] && !run->options->output.quiet) {
        diagnostics_note(&run->diagnostics, (Place){0}, "%s %s is taken as %s", option, place,
                         choice->text);
    }
}

bool run_prepare_passage(Run *run)
{
    const RunOptions *const options = run->options;
    if (!passage_attach(&run->passage, &run->processor, &options->passage, &run->start, run->take,
                        &run->diagnostics)) {
        return false;
    }
    run->outputs.opening_sample = run->passage.opening_sample;
    run->outputs.shown_choice = run->start.choice;
    tell_choice(run, "--from", options->start.from, &run->start.choice);
    tell_choice(run, "--to", options->passage.to, &run->passage.end_choice);
    if (options->passage.runs_lead_in && !options->output.quiet) {
        diagnostics_note(&run->diagnostics, (Place){0}, "the passage begins at %.3f s of the %s",
                         options->passage.source_start_s, run->take ? "take" : "recording");
    }
    return true;
}

static bool open_cameras(Run *run)
{
    Cameras *const cameras = &run->cameras;
    const CameraOptions options = {run->options->camera_path, run->settings.live};
    if (!cameras_open(cameras, &run->arena, run->processor.engine, &options, &run->diagnostics)) {
        return false;
    }
    for (uint32_t i = 0; i < cameras->count; ++i) {
        if (cameras->all[i].design->path) {
            spared_add(&run->outputs.spared, cameras->all[i].design->path);
        }
    }
    processor_add_source(&run->processor, (InputSource){cameras_deliver, cameras});
    return true;
}

bool run_open_outputs(Run *run, double max_length_s)
{
    const RunOptions *const options = run->options;
    os_hold_signals();
    if (options->duration_s >= 0) {
        max_length_s = options->duration_s;
    }
    if (!run->replayed_path && !open_cameras(run)) {
        return false;
    }
    run->outputs.skips_effects = run->replayed_path || options->scout.watch;
    const char *const source_name =
        run->replayed_path ? run->replayed_path : options->start.take_path;
    return outputs_open(&run->outputs, &run->processor, source_name, max_length_s,
                        &run->diagnostics);
}

void run_start_score(Run *run)
{
    const Input start = run->options->passage.runs_lead_in ? input_from_command("start", NULL, 0)
                                                           : start_input(&run->start);
    processor_apply(&run->processor, &start);
}

static void show_progress(const Run *run, int64_t length_frames)
{
    const Summary *const summary = &run->outputs.summary;
    const double done = (double)run->processor.clock;
    char line[128];
    snprintf(line, sizeof line, "%3.0f%%  %.0f s, %" PRIu64 " events, %" PRIu64 " missed",
             fmin(100 * done / fmax((double)length_frames, 1), 100), done / run->settings.rate_hz,
             summary->event_count, summary->missed_count);
    terminal_status(line);
}

bool run_carry_on(Run *run, int64_t length_frames)
{
    if (run->has_scouted_enough) {
        run->processor.end_sample = run->processor.clock;
    }
    const double now_s = os_now_s();
    if (now_s >= run->next_look_s) {
        run->next_look_s = now_s + LOOK_EVERY_S;
        if (os_take_signal()) {
            diagnostics_error(&run->diagnostics, (Place){0}, "interrupted");
            return false;
        }
        if (now_s - run->begin_s > PROGRESS_AFTER_S && !run->options->output.quiet) {
            show_progress(run, length_frames);
        }
    }
    return !atomic_load(&run->outputs.write_failed) && !run->outputs.recorder.stopped;
}

static void print_camera_counts(const Cameras *cameras)
{
    for (uint32_t i = 0; i < cameras->count; ++i) {
        const Camera *const camera = &cameras->all[i];
        fprintf(stderr, "%s: %" PRIu64 " frames analysed, %" PRIu64 " dropped\n",
                camera->design->name, camera->analysed_count, camera->dropped_count);
    }
}

bool run_end(Run *run, bool keep)
{
    Processor *const processor = &run->processor;
    const bool speaks = keep && !run->options->output.quiet;
    cameras_close(&run->cameras);
    if (speaks) {
        print_camera_counts(&run->cameras);
    }
    if (keep) {
        engine_flush_hindsight(processor->engine);
    }
    const bool succeeded = outputs_close(&run->outputs, keep, &run->diagnostics);
    if (speaks && (succeeded || run->settings.live)) {
        fflush(stdout);
        const double frames = fmax((double)(processor->clock - run->passage.opening_sample), 0);
        summary_print(&run->outputs.summary, run->settings.follow != COLLA_FOLLOW_NOTHING,
                      frames / run->settings.rate_hz, processor->peak);
    }
    processor_close(processor);
    audio_assets_free(run->assets);
    arena_free(&run->arena);
    return succeeded;
}
