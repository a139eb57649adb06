#include "runtime/host/offline.h"

#include "base/clock.h"
#include "runtime/host/course.h"
#include "runtime/host/performer.h"
#include "runtime/host/room.h"

#include <string.h>

enum { DEFAULT_BLOCK_FRAMES = 1024 };

bool offline_open_take(Run *run, Take *take)
{
    Settings *const settings = &run->settings;
    if (!take_open(take, run->options->take_path, "take", settings->rate_hz, &run->diagnostics)) {
        return false;
    }
    settings->rate_hz = take->rate_hz;
    settings->follow = take->channel_count ? COLLA_FOLLOW_SOUND : COLLA_FOLLOW_MIDI;
    if (take->channel_count && settings->input_channel >= take->channel_count) {
        diagnostics_file_error(&run->diagnostics, take->path,
                               "--input-channel %u: the take has %u channel%s, counted from 0",
                               settings->input_channel, take->channel_count,
                               take->channel_count == 1 ? "" : "s");
        return false;
    }
    const uint32_t most = settings->input_channel < AUDIO_MAX_CHANNELS
                              ? AUDIO_MAX_CHANNELS
                              : settings->input_channel + 1;
    settings->input_count = take->channel_count < most ? take->channel_count : most;
    return true;
}

static void invent_take(Run *run, Take *take)
{
    const Colla *const engine = run->stage.edition->engine;
    const CollaAtom *const place = &run->start_place;
    const uint32_t first = !run->options->from ? 0
                           : place->kind == COLLA_TEXT
                               ? score_find_label(engine->score, place->text)
                               : score_find_beat(engine->score, place->real);
    performer_play(take, engine->events + first, engine->event_count - first,
                   run->options->performer_seed, run->settings.rate_hz);
}

static void explain_ending(Run *run, const Take *take, const Course *course)
{
    const Source source = {.path = take->path ? take->path : run->options->score_path};
    if (course->cut_short && !run->options->quiet) {
        diagnostics_note(&run->diagnostics, (Place){0},
                         "the score was still running or sounding at the end; --duration sets the "
                         "length");
    }
    if (take->path && !run->summary.event_count && run->stage.edition->engine->event_count) {
        diagnostics_warning(&run->diagnostics, (Place){.source = &source},
                            "no event of the score was heard%s",
                            take->channel_count > 1 ? "; is --input-channel right?" : "");
    }
}

// NULL after an error.
static Room *open_room(Run *run)
{
    const char *const path = run->options->room_path;
    if (run->settings.follow != COLLA_FOLLOW_SOUND) {
        diagnostics_file_error(&run->diagnostics, run->options->take_path,
                               "a MIDI take has no microphone; --room needs a take that is sound");
        return NULL;
    }
    files_locate(&run->spared, path);
    const ImpulseOptions options = {run->settings.rate_hz, run->settings.output_count,
                                    ROOM_MIN_DELAY_FRAMES};
    Arena arena = {0};
    Impulse impulse;
    const bool read = impulse_read(&impulse, &arena, path, &options, &run->diagnostics);
    Room *const room = read ? room_new(&impulse, options.output_count) : NULL;
    arena_free(&arena);
    return room;
}

static void process_in_room(Room *room, Course *course, Stage *stage, float *const *inputs,
                            float *const *outputs, uint32_t frames)
{
    for (uint32_t offset = 0; offset < frames;) {
        const uint32_t ready = room_frames_ready(room);
        const uint32_t span = ready < frames - offset ? ready : frames - offset;
        room_add_echo(room, inputs[stage->settings->input_channel] + offset, span);
        course_process(course, stage, (const float *const *)inputs, outputs, offset, span);
        room_play(room, (const float *const *)outputs, offset, span);
        offset += span;
    }
}

// `take` is NULL when the score plays itself, and `room` when the microphone hears no output.
static bool run_blocks(Run *run, Take *take, Room *room, int64_t expected_frames)
{
    const uint32_t input_count = run->settings.input_count;
    const uint32_t block_frames =
        run->options->block_frames ? (uint32_t)run->options->block_frames : DEFAULT_BLOCK_FRAMES;
    float **const inputs = run_new_channels(run, input_count, block_frames);
    float **const outputs = run_new_channels(run, run->settings.output_count, block_frames);
    Stage *const stage = &run->stage;
    Course course;
    course_init(&course, stage, take, take ? take->inputs : NULL, take ? take->input_count : 0);
    expected_frames = course.fixed_length ? stage->end_sample : expected_frames;
    run_start_score(run);
    while (stage->clock < stage->end_sample) {
        const bool reading = take && course.source_end == INT64_MAX;
        const uint32_t read = reading ? take_read(take, inputs, input_count, block_frames) : 0;
        if (reading && read < block_frames) {
            course.source_end = stage->clock + read;
        }
        for (uint32_t channel = 0; channel < input_count; ++channel) {
            memset(inputs[channel] + read, 0, (block_frames - read) * sizeof(float));
        }
        if ((take && take->failed) || !run_carry_on(run, expected_frames)) {
            return false;
        }
        if (room) {
            process_in_room(room, &course, stage, inputs, outputs, block_frames);
        } else {
            course_process(&course, stage, (const float *const *)inputs, outputs, 0, block_frames);
        }
    }
    explain_ending(run, take ? take : &(Take){0}, &course);
    return true;
}

static bool load_and_run(Run *run, Take *take, Room **room)
{
    const RunOptions *const options = run->options;
    const bool invented = options->performer_seed != NOT_GIVEN;
    if (!options->take_path) {
        run->settings.rate_hz = options->rate_hz ? (double)options->rate_hz : DEFAULT_RATE_HZ;
        run->settings.follow = invented ? COLLA_FOLLOW_MIDI : COLLA_FOLLOW_NOTHING;
    } else if (!offline_open_take(run, take)) {
        return false;
    }
    if (!run_load(run, edition_new(options->score_path, 0))) {
        return false;
    }
    if (options->room_path && !(*room = open_room(run))) {
        return false;
    }
    if (invented) {
        invent_take(run, take);
    }
    const bool has_take = invented || options->take_path;
    const double rate_hz = run->settings.rate_hz;
    const double source_s = has_take ? (double)take->length_frames / rate_hz
                                     : course_written_length_s(run->stage.edition->engine);
    return run_open_outputs(run, course_longest_s(has_take ? source_s : 4 * source_s + 60)) &&
           run_blocks(run, has_take ? take : NULL, *room, clock_sample_at(source_s, rate_hz));
}

bool offline_run(const RunOptions *options)
{
    Run run;
    Take take = {0};
    Room *room = NULL;
    run_begin(&run, options, false);
    const bool succeeded = run_end(&run, load_and_run(&run, &take, &room));
    room_free(room);
    take_close(&take);
    return succeeded;
}
