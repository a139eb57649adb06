// The host that runs a recording again, and checks it against what was recorded.
#include "runtime/host/offline.h"
#include "runtime/io/trace.h"
#include "runtime/record/format.h"
#include "runtime/record/playback.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>

typedef struct Replay {
    Run run;
    Playback playback;
    float **inputs;
    float **outputs;
    uint64_t checksum;
    int64_t checked_sample;
    bool sound_differs;

    FILE *recorded_trace;
    uint32_t line_number;
    bool trace_differs;
    bool past_recording; // --duration runs on, with nothing to compare
    char *recorded_line;
    size_t recorded_capacity;
} Replay;

static void report_trace_difference(Replay *replay, const char *recorded, const char *replayed)
{
    Diagnostics *const diagnostics = &replay->run.diagnostics;
    const Source source = {.path = arena_format(&replay->run.arena, "%s/" RECORDING_TRACE_FILE,
                                                replay->playback.folder)};
    diagnostics_error(diagnostics, (Place){&source, replay->line_number, 1},
                      "the trace first differs here");
    diagnostics_note(diagnostics, (Place){0}, "recorded: %s", recorded);
    diagnostics_note(diagnostics, (Place){0}, "replayed: %s", replayed);
    replay->trace_differs = true;
}

static const char *next_recorded_line(Replay *replay)
{
    ++replay->line_number;
    return getline(&replay->recorded_line, &replay->recorded_capacity, replay->recorded_trace) > 0
               ? replay->recorded_line
               : NULL;
}

// Later versions may add fields to a record, at its end, without making old recordings differ.
static bool extends(const char *replayed, const char *recorded)
{
    const size_t length = strlen(recorded);
    return strcmp(replayed, recorded) == 0 ||
           (length > 2 && strncmp(replayed, recorded, length - 2) == 0 &&
            replayed[length - 2] == ',' && recorded[length - 2] == '}');
}

static void compare_record(void *context, const CollaRecord *record)
{
    Replay *const replay = context;
    char *line = NULL;
    size_t length = 0;
    FILE *const stream =
        replay->trace_differs || replay->past_recording ? NULL : open_memstream(&line, &length);
    if (!stream) {
        return;
    }
    const bool traced = trace_write(stream, record, replay->run.settings.rate_hz);
    fclose(stream);
    if (traced) {
        const char *const recorded = next_recorded_line(replay);
        if (!recorded || !extends(line, recorded)) {
            report_trace_difference(replay, recorded ? recorded : "nothing more", line);
        }
    }
    free(line);
}

static void compare_checksum(Replay *replay, const Input *check)
{
    if (replay->run.options->verify && !replay->sound_differs &&
        (uint64_t)check->atoms[0].integer != replay->checksum) {
        const double rate_hz = replay->run.settings.rate_hz;
        diagnostics_file_error(&replay->run.diagnostics, replay->playback.folder,
                               "the sound first differs between %.3f s and %.3f s",
                               (double)replay->checked_sample / rate_hz,
                               (double)check->sample / rate_hz);
        replay->sound_differs = true;
    }
    replay->checksum = CHECKSUM_START;
    replay->checked_sample = check->sample;
}

// False if the run has been broken off.
static bool process_until(Replay *replay, int64_t sample)
{
    Stage *const stage = &replay->run.stage;
    const uint64_t asked = replay->run.options->block_frames;
    const int64_t most_frames =
        asked && asked < STAGE_SPAN_FRAMES ? (int64_t)asked : STAGE_SPAN_FRAMES;
    while (stage->clock < sample && stage->clock < stage->end_sample) {
        const uint32_t frames =
            (uint32_t)(sample - stage->clock < most_frames ? sample - stage->clock : most_frames);
        playback_read_sound(&replay->playback, replay->inputs, frames);
        stage_process(stage, (const float *const *)replay->inputs, replay->outputs, 0, frames);
        for (uint32_t i = 0; i < frames; ++i) {
            for (uint32_t channel = 0; channel < replay->run.settings.output_count; ++channel) {
                replay->checksum = checksum_add(replay->checksum, replay->outputs[channel][i]);
            }
        }
        edition_free(stage->retired);
        stage->retired = NULL;
        if (!run_carry_on(&replay->run, replay->playback.length_frames)) {
            return false;
        }
    }
    return true;
}

static bool reload(Replay *replay, const Input *input)
{
    Run *const run = &replay->run;
    if (run->stage.outgoing || run->stage.clock >= run->stage.end_sample) {
        return true; // past the end, or sooner after the last one than a live run allows
    }
    Edition *const edition =
        manifest_read_edition(replay->playback.folder, input->number, &run->diagnostics);
    if (!edition ||
        !edition_load(edition, &run->settings, run->options->allow_system,
                      run->stage.edition->engine->options.hindsight, &run->diagnostics) ||
        (run->options->record_path &&
         !manifest_write_edition(run->options->record_path, edition, &run->diagnostics))) {
        edition_free(edition);
        return false;
    }
    edition_prepare(edition, input, 0);
    run->stage.incoming = edition;
    stage_apply(&run->stage, input);
    return true;
}

static bool play_inputs(Replay *replay)
{
    Run *const run = &replay->run;
    const Playback *const playback = &replay->playback;
    Input input;
    while (playback_next(&replay->playback, &input) && input.sample <= playback->length_frames) {
        if (!process_until(replay, input.sample)) {
            return false;
        }
        if (run->stage.clock < input.sample) {
            break;
        }
        if (input.kind == INPUT_CHECK) {
            compare_checksum(replay, &input);
            if (playback->complete ? strcmp(input.name, RECORDING_END) == 0
                                   : input.sample == playback->length_frames) {
                break;
            }
        } else if (input.kind != INPUT_RELOAD) {
            stage_apply(&run->stage, &input);
        } else if (!run->options->score_path && !reload(replay, &input)) {
            return false;
        }
    }
    if (run->options->duration_s >= 0) {
        replay->past_recording = true;
        return process_until(replay, run->stage.end_sample);
    }
    if (replay->recorded_trace && playback->complete && !replay->trace_differs) {
        const char *const recorded = next_recorded_line(replay);
        if (recorded) {
            report_trace_difference(replay, recorded, "nothing more");
        }
    }
    return true;
}

static void spare_recording(Run *run, const char *folder)
{
    DIR *const listing = opendir(folder);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        files_locate(&run->spared, arena_format(&run->arena, "%s/%s", folder, entry->d_name));
    }
    if (listing) {
        closedir(listing);
    }
}

static bool begin_verifying(Replay *replay)
{
    Run *const run = &replay->run;
    const char *const path =
        arena_format(&run->arena, "%s/" RECORDING_TRACE_FILE, replay->playback.folder);
    replay->recorded_trace = fopen(path, "re");
    if (!replay->recorded_trace) {
        diagnostics_file_error(&run->diagnostics, path, "cannot read: %s", strerror(errno));
        return false;
    }
    run_add_sink(run, (RecordSink){compare_record, replay});
    return true;
}

static bool load_and_replay(Replay *replay)
{
    Run *const run = &replay->run;
    const RunOptions *const options = run->options;
    const char *const folder = options->recording_path;
    if (!playback_open(&replay->playback, folder, &run->diagnostics)) {
        return false;
    }
    run->replaying = true;
    run->settings = replay->playback.settings;
    Edition *const edition = options->score_path
                                 ? edition_new(options->score_path, 0)
                                 : manifest_read_edition(folder, 0, &run->diagnostics);
    if (!edition || !run_load(run, edition)) {
        return false;
    }
    if (options->score_path && colla_output_count(edition->engine) > run->settings.output_count) {
        run->settings.output_count = colla_output_count(edition->engine);
    }
    spare_recording(run, folder);
    const double length_s = (double)replay->playback.length_frames / run->settings.rate_hz;
    if (!replay->playback.complete) {
        const Source source = {.path = folder};
        diagnostics_warning(&run->diagnostics, (Place){.source = &source},
                            "the recording was cut off; replaying its first %.1f s", length_s);
    }
    replay->inputs = run_new_channels(run, run->settings.input_count, STAGE_SPAN_FRAMES);
    replay->outputs = run_new_channels(run, run->settings.output_count, STAGE_SPAN_FRAMES);
    return (!options->verify || begin_verifying(replay)) && run_open_outputs(run, length_s) &&
           play_inputs(replay);
}

bool offline_replay(const RunOptions *options)
{
    Replay replay = {.checksum = CHECKSUM_START};
    run_begin(&replay.run, options, false);
    const bool succeeded = run_end(&replay.run, load_and_replay(&replay)) &&
                           !replay.sound_differs && !replay.trace_differs;
    if (succeeded && options->verify && !options->quiet) {
        fputs("verified: the trace and the sound are as recorded\n", stderr);
    }
    if (replay.recorded_trace) {
        fclose(replay.recorded_trace);
    }
    free(replay.recorded_line);
    playback_close(&replay.playback);
    return succeeded;
}
