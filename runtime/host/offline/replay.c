#include "runtime/host/offline/replay.h"

#include "runtime/host/offline/verify/verifier.h"

typedef struct Replay {
    Run run;
    const ReplayOptions *options;
    Playback playback;
    float **inputs;
    Block block;         // of the most frames that are run at once
    Verifier *verifier;  // or NULL
    Speaker *speaker;    // or NULL
    const char *verdict; // NULL unless it has been verified
} Replay;

// False if the run has been broken off.
static bool process_until(Replay *replay, int64_t sample)
{
    Processor *const processor = &replay->run.processor;
    while (processor->clock < sample && !processor_has_ended(processor)) {
        const int64_t opening = replay->run.passage.opening_sample;
        const int64_t begin = processor->clock;
        Block part = block_part(&replay->block, 0,
                                (begin < opening && opening < sample ? opening : sample) - begin);
        playback_read_sound(&replay->playback, replay->inputs, part.frames);
        processor_process(processor, &part);
        if (replay->speaker && begin >= opening) {
            part.frames = (uint32_t)(processor->clock - begin);
            speaker_play(replay->speaker, &part);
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

static bool seek(Replay *replay, const Input *input)
{
    Run *const run = &replay->run;
    Engine *const engine = run->processor.engine;
    if (engine_is_seeking(engine) && !engine_spare(engine) &&
        !engine_add_spare(engine, &run->diagnostics)) {
        return false;
    }
    processor_apply(&run->processor, input);
    return true;
}

static bool is_last_check(const Playback *playback, const Input *check)
{
    return playback->complete ? strcmp(check->name, RECORDING_END) == 0
                              : check->sample == playback->length_frames;
}

static bool play_inputs(Replay *replay)
{
    Run *const run = &replay->run;
    Playback *const playback = &replay->playback;
    Input input;
    while (playback_next(playback, &input) && input.sample <= playback->length_frames) {
        if (!process_until(replay, input.sample)) {
            return false;
        }
        if (run->processor.clock < input.sample) {
            break;
        }
        if (input.kind == INPUT_CHECK) {
            if (replay->verifier) {
                verifier_check(replay->verifier, &input);
            }
            if (is_last_check(playback, &input)) {
                break;
            }
        } else if (input.kind != INPUT_RELOAD && input.kind != INPUT_SEEK) {
            processor_apply(&run->processor, &input);
        } else if (!run->options->start.score_path &&
                   !(input.kind == INPUT_SEEK ? seek(replay, &input) : reload(replay, &input))) {
            return false;
        }
    }
    return true;
}

// --duration may run on past the recording, with nothing to compare.
static bool play(Replay *replay)
{
    Run *const run = &replay->run;
    const bool has_duration = run->options->duration_s >= 0;
    if (!play_inputs(replay)) {
        return false;
    }
    if (replay->verifier) {
        replay->verdict = verifier_finish(
            replay->verifier, replay->playback.complete && !has_duration, &replay->playback.arena);
    }
    return !has_duration || process_until(replay, run->processor.end_sample);
}

static void reserve_block(Replay *replay)
{
    Run *const run = &replay->run;
    const Settings *const settings = &run->settings;
    const uint64_t asked = run->options->block_frames;
    const uint32_t frames =
        asked && asked < PROCESSOR_SPAN_FRAMES ? (uint32_t)asked : PROCESSOR_SPAN_FRAMES;
    replay->inputs = channels_new(&run->arena, settings->input_count, frames);
    replay->block = (Block){.inputs = (const float *const *)replay->inputs,
                            .input_count = settings->input_count,
                            .outputs = channels_new(&run->arena, settings->output_count, frames),
                            .output_count = settings->output_count,
                            .frames = frames};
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
    processor_allow_heirs(&run->processor, run->settings.output_count);
    const double length_s = (double)replay->playback.length_frames / run->settings.rate_hz;
    if (!replay->playback.complete) {
        const Source source = {.path = folder};
        diagnostics_warning(&run->diagnostics, (Place){.source = &source},
                            "the recording was cut off; replaying its first %.1f s", length_s);
    }
    reserve_block(replay);
    if (!run_prepare_passage(run)) {
        return false;
    }
    if (replay->options->verify) {
        replay->verifier = verifier_attach(&run->processor, &replay->playback,
                                           run->options->output.quiet, &run->diagnostics);
        if (!replay->verifier) {
            return false;
        }
    }
    if (!run_open_outputs(run, length_s)) {
        return false;
    }
    const SpeakerOptions *const aloud = replay->options->speaker;
    replay->speaker = aloud ? speaker_open(aloud, &run->settings, &run->diagnostics) : NULL;
    return (!aloud || replay->speaker) && play(replay);
}

bool replay_run(const RunOptions *run_options, const ReplayOptions *options)
{
    Replay replay = {.options = options};
    run_begin(&replay.run, run_options);
    bool ran = run_end(&replay.run, load_and_replay(&replay));
    if (ran && replay.speaker && options->speaker->keeps_sound) {
        ran = speaker_repeat(replay.speaker, &replay.run.diagnostics);
    }
    speaker_close(replay.speaker);
    if (ran && replay.verdict && !run_options->output.quiet) {
        fputs(replay.verdict, stderr);
    }
    playback_close(&replay.playback);
    return ran && (replay.verdict || !options->verify);
}
