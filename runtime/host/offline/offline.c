#include "runtime/host/offline/offline.h"

#include "base/clock.h"
#include "runtime/host/end_detector.h"
#include "runtime/host/offline/performer.h"
#include "runtime/host/offline/room.h"

#include <string.h>

enum { DEFAULT_BLOCK_FRAMES = 1024 };

typedef struct Offline {
    Run run;
    bool has_take; // from a file, or invented
    Take take;
    EndDetector end;
    uint32_t turn; // of a loop, that the take has been rewound for
    Room *room;    // or NULL
} Offline;

static bool open_room(Offline *offline, const char *path)
{
    Run *const run = &offline->run;
    if (run->settings.follow != COLLA_FOLLOW_SOUND) {
        diagnostics_file_error(&run->diagnostics, offline->take.path,
                               "a MIDI take has no microphone; --room needs a take that is sound");
        return false;
    }
    spared_add(&run->outputs.spared, path);
    const ImpulseOptions options = {run->settings.rate_hz, run->settings.output_count,
                                    ROOM_MIN_DELAY_FRAMES};
    Arena arena = {0};
    Impulse impulse;
    if (impulse_read(&impulse, &arena, path, &options, &run->diagnostics)) {
        offline->room = room_new(&run->arena, &impulse);
    }
    arena_free(&arena);
    return offline->room != NULL;
}

static bool load(Offline *offline, const OfflineOptions *options)
{
    Run *const run = &offline->run;
    const StartOptions *const start = &run->options->start;
    const bool invented = options->performer_seed != NOT_GIVEN;
    offline->has_take = invented || start->take_path;
    if (invented) {
        run->settings.follow = COLLA_FOLLOW_MIDI;
    }
    if (start->take_path && !run_open_take(run, &offline->take)) {
        return false;
    }
    if (!run_load(run, loaded_score_new(start->score_path, 0, &run->diagnostics))) {
        return false;
    }
    const LoadedScore *const score = engine_score(run->processor.engine);
    if (invented) {
        run->take = &offline->take;
        const uint32_t first = run->start.event;
        performer_play(&offline->take, score->events + first, score->event_count - first,
                       options->performer_seed, run->settings.rate_hz);
    }
    return run_prepare_passage(run) &&
           (!options->room_path || open_room(offline, options->room_path));
}

static void read_take(Offline *offline, float *const *inputs, uint32_t frames)
{
    const uint32_t input_count = offline->run.settings.input_count;
    uint32_t read = 0;
    if (offline->has_take && offline->end.source_end == INT64_MAX &&
        passage_take_runs(&offline->run.passage)) {
        read = take_read(&offline->take, inputs, input_count, frames);
        if (read < frames) {
            offline->end.source_end = offline->run.processor.clock + read;
        }
    }
    for (uint32_t channel = 0; channel < input_count; ++channel) {
        memset(inputs[channel] + read, 0, (frames - read) * sizeof(float));
    }
}

// Returns how many frames may be run before it is called again.
static int64_t turn_loop(Offline *offline)
{
    PassageRun *const passage = &offline->run.passage;
    Processor *const processor = &offline->run.processor;
    if (!passage->loops_take) {
        return INT64_MAX;
    }
    if (processor->clock % PROCESSOR_SPAN_FRAMES == 0) {
        if (offline->turn != passage->turn) {
            offline->turn = passage->turn;
            offline->end.source_end = INT64_MAX;
            take_seek(&offline->take, passage->take_start_frame);
        }
        passage_step_turn(passage, processor, offline->end.source_end != INT64_MAX, true);
    }
    return passage_frames_to_step(processor);
}

static void process_in_room(Offline *offline, const Block *block, float *microphone)
{
    for (uint32_t done = 0; done < block->frames;) {
        const Block part = block_part(block, done, room_frames_ready(offline->room));
        room_add_echo(offline->room, microphone + done, part.frames);
        processor_process(&offline->run.processor, &part);
        room_play(offline->room, &part);
        done += part.frames;
    }
}

static bool run_blocks(Offline *offline, int64_t expected_frames)
{
    Run *const run = &offline->run;
    const Settings *const settings = &run->settings;
    const uint32_t frames =
        run->options->block_frames ? (uint32_t)run->options->block_frames : DEFAULT_BLOCK_FRAMES;
    float **const inputs = channels_new(&run->arena, settings->input_count, frames);
    const Block block = {.inputs = (const float *const *)inputs,
                         .input_count = settings->input_count,
                         .outputs = channels_new(&run->arena, settings->output_count, frames),
                         .output_count = settings->output_count,
                         .frames = frames};
    while (!processor_has_ended(&run->processor)) {
        const Block part = block_part(&block, 0, turn_loop(offline));
        read_take(offline, inputs, part.frames);
        if (offline->take.failed || !run_carry_on(run, expected_frames)) {
            return false;
        }
        if (offline->room) {
            process_in_room(offline, &part, inputs[settings->input_channel]);
        } else {
            processor_process(&run->processor, &part);
        }
    }
    return true;
}

static void explain_ending(Offline *offline)
{
    Run *const run = &offline->run;
    const Take *const take = &offline->take;
    if (offline->end.cut_short && !run->options->output.quiet) {
        diagnostics_note(&run->diagnostics, (Place){0},
                         "the score was still running or sounding at the end; --duration sets the "
                         "length");
    }
    const bool has_events = engine_score(run->processor.engine)->event_count > 0;
    if (take->path && has_events && !run->outputs.summary.event_count) {
        const Source source = {.path = take->path};
        diagnostics_warning(&run->diagnostics, (Place){.source = &source},
                            "no event of the score was heard%s",
                            take->channel_count > 1 ? "; is --input-channel right?" : "");
    }
    const Summary *const summary = &run->outputs.summary;
    if (take->path && summary->missed_count > summary->event_count && !run->options->output.quiet) {
        const Source source = {.path = take->path};
        diagnostics_note(&run->diagnostics, (Place){.source = &source},
                         "most events were missed. If the take starts elsewhere, --from gives its "
                         "place in the score, and --take-from the place in the take");
    }
}

static bool play(Offline *offline)
{
    Run *const run = &offline->run;
    Processor *const processor = &run->processor;
    const LoadedScore *const score = engine_score(processor->engine);
    int64_t expected_frames = clock_sample_at(loaded_score_length_s(score), processor->rate_hz);
    double max_source_s = end_detector_max_score_s(score);
    if (offline->has_take) {
        expected_frames = offline->take.length_frames;
        max_source_s = (double)expected_frames / processor->rate_hz;
        processor_add_source(processor, (InputSource){take_deliver, &offline->take});
    }
    if (run->options->passage.loops) {
        offline->end.source_end = INT64_MAX;
    } else {
        end_detector_attach(&offline->end, processor, offline->has_take);
    }
    if (processor->end_sample != INT64_MAX) {
        expected_frames = processor->end_sample;
    }
    if (!run_open_outputs(run, end_detector_max_run_s(max_source_s))) {
        return false;
    }
    run_start_score(run);
    if (!run_blocks(offline, expected_frames)) {
        return false;
    }
    explain_ending(offline);
    summary_warn_of_heavy_instants(processor->engine, &run->diagnostics);
    return true;
}

bool offline_run(const RunOptions *run_options, const OfflineOptions *options)
{
    Offline offline = {0};
    run_begin(&offline.run, run_options);
    const bool succeeded = run_end(&offline.run, load(&offline, options) && play(&offline));
    take_close(&offline.take);
    return succeeded;
}
