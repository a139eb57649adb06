#include "runtime/host/offline/replay.h"

#include "runtime/files/recording/format.h"
#include "runtime/files/recording/playback.h"
#include "runtime/files/trace.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>

typedef struct Replay {
    Run run;
    const ReplayOptions *options;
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
    if (replay->options->verify && !replay->sound_differs &&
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
    Processor *const processor = &replay->run.processor;
    const uint64_t asked = replay->run.options->block_frames;
    const int64_t most_frames =
        asked && asked < PROCESSOR_SPAN_FRAMES ? (int64_t)asked : PROCESSOR_SPAN_FRAMES;
    while (processor->clock < sample && processor->clock < processor->end_sample) {
        const uint32_t frames =
            (uint32_t)(sample - processor->clock < most_frames ? sample - processor->clock
                                                               : most_frames);
        playback_read_sound(&replay->playback, replay->inputs, frames);
        processor_process(processor, &(Block){.inputs = (const float *const *)replay->inputs,
                                              .input_count = replay->run.settings.input_count,
                                              .outputs = replay->outputs,
                                              .output_count = replay->run.settings.output_count,
                                              .frames = frames});
        for (uint32_t i = 0; i < frames; ++i) {
            for (uint32_t channel = 0; channel < replay->run.settings.output_count; ++channel) {
                replay->checksum = checksum_add(replay->checksum, replay->outputs[channel][i]);
            }
        }
        engine_free(processor->retired);
        processor->retired = NULL;
        if (!run_carry_on(&replay->run, replay->playback.length_frames)) {
            return false;
        }
    }
    return true;
}

static bool reload(Replay *replay, const Input *input)
{
    Run *const run = &replay->run;
    if (run->processor.outgoing || processor_has_ended(&run->processor)) {
        return true; // past the end, or sooner after the last one than a live run allows
    }
    Diagnostics *const diagnostics = &run->diagnostics;
    const char *const record_path = run->options->output.record_path;
    const EngineOptions options = run_engine_options(run);
    LoadedScore *const score =
        manifest_read_score(replay->playback.folder, input->number, diagnostics);
    Engine *const engine = score ? engine_new(score, &options, diagnostics) : NULL;
    const bool ready =
        engine && (!record_path || manifest_write_score(record_path, score, diagnostics));
    loaded_score_release(score);
    if (!ready) {
        engine_free(engine);
        return false;
    }
    engine_fast_forward(engine, input, 0);
    processor_reload(&run->processor, engine, input);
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
        if (run->processor.clock < input.sample) {
            break;
        }
        if (input.kind == INPUT_CHECK) {
            compare_checksum(replay, &input);
            if (playback->complete ? strcmp(input.name, RECORDING_END) == 0
                                   : input.sample == playback->length_frames) {
                break;
            }
        } else if (input.kind != INPUT_RELOAD) {
            processor_apply(&run->processor, &input);
        } else if (!run->options->start.score_path && !reload(replay, &input)) {
            return false;
        }
    }
    if (run->options->duration_s >= 0) {
        replay->past_recording = true;
        return process_until(replay, run->processor.end_sample);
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
        spared_add(&run->outputs.spared, arena_format(&run->arena, "%s/%s", folder, entry->d_name));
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
    run->outputs.sink = (RecordSink){compare_record, replay};
    return true;
}

static bool load_and_replay(Replay *replay)
{
    Run *const run = &replay->run;
    const char *const folder = replay->options->recording_path;
    const char *const new_score = run->options->start.score_path;
    if (!playback_open(&replay->playback, folder, &run->diagnostics)) {
        return false;
    }
    run->replayed_path = folder;
    run->settings = replay->playback.settings;
    if (!run_load(run, new_score ? loaded_score_new(new_score, 0, &run->diagnostics)
                                 : manifest_read_score(folder, 0, &run->diagnostics))) {
        return false;
    }
    const uint32_t output_count = engine_output_count(run->processor.engine);
    if (new_score && output_count > run->settings.output_count) {
        run->settings.output_count = output_count;
    }
    processor_allow_reloads(&run->processor, run->settings.output_count);
    spare_recording(run, folder);
    const double length_s = (double)replay->playback.length_frames / run->settings.rate_hz;
    if (!replay->playback.complete) {
        const Source source = {.path = folder};
        diagnostics_warning(&run->diagnostics, (Place){.source = &source},
                            "the recording was cut off; replaying its first %.1f s", length_s);
    }
    replay->inputs = channels_new(&run->arena, run->settings.input_count, PROCESSOR_SPAN_FRAMES);
    replay->outputs = channels_new(&run->arena, run->settings.output_count, PROCESSOR_SPAN_FRAMES);
    return (!replay->options->verify || begin_verifying(replay)) &&
           run_open_outputs(run, length_s) && play_inputs(replay);
}

bool replay_run(const RunOptions *run_options, const ReplayOptions *options)
{
    Replay replay = {.options = options, .checksum = CHECKSUM_START};
    run_begin(&replay.run, run_options);
    const bool succeeded = run_end(&replay.run, load_and_replay(&replay)) &&
                           !replay.sound_differs && !replay.trace_differs;
    if (succeeded && options->verify && !run_options->output.quiet) {
        fputs("verified: the trace and the sound are as recorded\n", stderr);
    }
    if (replay.recorded_trace) {
        fclose(replay.recorded_trace);
    }
    free(replay.recorded_line);
    playback_close(&replay.playback);
    return succeeded;
}
