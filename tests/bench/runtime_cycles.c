// usage: bench_runtime_cycles RECORDING, as runtime_live.py gives it one.
// Replays it three times in cycles of 64 frames, and keeps each cycle's least processor time. Every
// replay does the same work in the same cycle, so that leaves out what the machine has added. What
// another thread does live is not timed.
#include "base/os/clock.h"
#include "runtime/files/recording/playback.h"
#include "runtime/realtime/processor.h"
#include "tests/support/check.h"

enum { CYCLE_FRAMES = 64, RUN_COUNT = 3 };

typedef struct Replay {
    Playback playback;
    Processor processor;
    AudioAssets *assets;
    Block block;
    float **inputs;
    double *times_s;
} Replay;

static Engine *load(Replay *replay, uint32_t number)
{
    Diagnostics unshown = {0};
    EngineOptions options = settings_engine_options(&replay->playback.settings, false);
    options.assets = replay->assets;
    options.offline = false;
    LoadedScore *const score = manifest_read_score(replay->playback.folder, number, &unshown);
    Engine *const engine = score ? engine_new(score, &options, &unshown) : NULL;
    CHECK(engine && engine_add_spare(engine, &unshown));
    loaded_score_release(score);
    return engine;
}

static void process_until(Replay *replay, int64_t sample)
{
    Processor *const processor = &replay->processor;
    while (processor->clock < sample) {
        const int64_t cycle = processor->clock / CYCLE_FRAMES;
        const int64_t end = (cycle + 1) * CYCLE_FRAMES;
        const Block part =
            block_part(&replay->block, 0, (end < sample ? end : sample) - processor->clock);
        playback_read_sound(&replay->playback, replay->inputs, part.frames);
        const double begin_s = os_thread_time_s();
        processor_process(processor, &part);
        replay->times_s[cycle] += os_thread_time_s() - begin_s;
        engine_free(processor->retired);
        processor->retired = NULL;
    }
}

static void apply(Replay *replay, const Input *input)
{
    Processor *const processor = &replay->processor;
    Engine *const heir = input->kind == INPUT_RELOAD ? load(replay, input->number) : NULL;
    if (heir) {
        engine_fast_forward(heir, input, 0);
    } else if (input->kind == INPUT_SEEK && !processor->seek_is_prepared &&
               processor_can_prepare_seek(processor)) {
        processor_prepare_seek(processor);
    }
    const double begin_s = os_thread_time_s();
    if (heir) {
        processor_reload(processor, heir, input);
    } else if (input->kind != INPUT_CHECK) {
        processor_apply(processor, input);
    }
    if (processor->defers_seeks) { // else the audio thread had not started
        replay->times_s[processor->clock / CYCLE_FRAMES] += os_thread_time_s() - begin_s;
    }
}

static double *time_cycles(const char *folder, Arena *arena, size_t *count)
{
    Replay replay = {.assets = audio_assets_new()};
    CHECK(playback_open(&replay.playback, folder, &(Diagnostics){0}));
    const Settings *const settings = &replay.playback.settings;
    *count = (size_t)replay.playback.length_frames / CYCLE_FRAMES;
    replay.times_s = ARENA_NEW(arena, double, *count + 1);
    replay.inputs = channels_new(arena, settings->input_count, CYCLE_FRAMES);
    replay.block = (Block){.inputs = (const float *const *)replay.inputs,
                           .input_count = settings->input_count,
                           .outputs = channels_new(arena, settings->output_count, CYCLE_FRAMES),
                           .output_count = settings->output_count,
                           .frames = CYCLE_FRAMES};
    processor_init(&replay.processor, arena, load(&replay, 0),
                   &(ProcessorOptions){.limits_output = settings->limit_output});
    processor_allow_heirs(&replay.processor, settings->output_count);
    for (Input input; playback_next(&replay.playback, &input) &&
                      input.sample <= replay.playback.length_frames;) {
        process_until(&replay, input.sample);
        apply(&replay, &input);
    }
    processor_close(&replay.processor);
    audio_assets_free(replay.assets);
    playback_close(&replay.playback);
    return replay.times_s;
}

static int by_size(const void *left, const void *right)
{
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

int main(int argument_count, char **arguments)
{
    if (argument_count != 2) {
        puts("runtime_live.py runs this on its recording");
        return 0;
    }
    Arena arena = {0};
    size_t count = 0;
    double *const least_s = time_cycles(arguments[1], &arena, &count);
    for (int run = 1; run < RUN_COUNT; ++run) {
        const double *const times_s = time_cycles(arguments[1], &arena, &count);
        for (size_t i = 0; i < count; ++i) {
            least_s[i] = fmin(least_s[i], times_s[i]);
        }
    }
    qsort(least_s, count, sizeof *least_s, by_size);
    printf("  least of three replays: median %.3f, 99.9%% %.3f and worst %.3f ms\n",
           1e3 * least_s[count / 2], 1e3 * least_s[count - 1 - count / 1000],
           1e3 * least_s[count - 1]);
    arena_free(&arena);
}
