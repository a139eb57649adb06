// An INPUT_VIDEO is named for its analysis, and has the camera's name and then the values as atoms.
// One without atoms is named for a camera that has been lost.
#include "runtime/video/cameras.h"

#include "audio/video.h"
#include "base/clock.h"
#include "base/os/clock.h"

#include <inttypes.h>
#include <string.h>

enum { RESULT_RING_BYTES = 1 << 16, POLLS_BETWEEN_RETRIES = 500 };
static const double POLL_S = 0.002;
#define LOST UINT32_MAX
// A frame of a file that is this far behind the sound is dropped.
static const double LATE_S = 0.1;

typedef struct Result {
    uint32_t analysis; // or LOST
    double values[VIDEO_MAX_VALUES];
} Result;

typedef struct Feed {
    Cameras *cameras;
    const VideoCamera *camera;
    VideoReader *reader;
    Ring results;
    int64_t next_sample; // offline, of the frame that has been taken
    OsThread *thread;    // live
    uint64_t analysed_count, dropped_count;
} Feed;

struct Cameras {
    Feed *feeds;
    uint32_t count;
    double rate_hz;
    bool live;
    _Atomic int64_t clock;
    atomic_bool stopping;
};

static Result result_of(const Feed *feed, uint32_t analysis)
{
    Result result = {.analysis = analysis};
    if (analysis != LOST) {
        memcpy(result.values, video_values(feed->reader, analysis), sizeof result.values);
    }
    return result;
}

static bool post(Feed *feed, uint32_t analysis)
{
    Result *const slot = ring_reserve(&feed->results, sizeof *slot);
    if (slot) {
        *slot = result_of(feed, analysis);
        ring_commit(&feed->results);
    }
    return slot != NULL;
}

static bool post_all(Feed *feed)
{
    bool posted = true;
    for (uint32_t i = 0; i < feed->camera->analysis_count; ++i) {
        posted &= post(feed, i);
    }
    return posted;
}

static void analyse_and_post(Feed *feed)
{
    video_analyse(feed->reader);
    ++*(post_all(feed) ? &feed->analysed_count : &feed->dropped_count);
}

static bool pause_unless_stopping(const Feed *feed)
{
    os_sleep(POLL_S);
    return !atomic_load(&feed->cameras->stopping);
}

static void play_file(Feed *feed)
{
    Cameras *const cameras = feed->cameras;
    double time_s = 0;
    while (!atomic_load(&cameras->stopping) && video_next(feed->reader, &time_s)) {
        while (atomic_load(&cameras->clock) < clock_sample_at(time_s, cameras->rate_hz)) {
            if (!pause_unless_stopping(feed)) {
                return;
            }
        }
        if (atomic_load(&cameras->clock) > clock_sample_at(time_s + LATE_S, cameras->rate_hz)) {
            ++feed->dropped_count;
        } else {
            analyse_and_post(feed);
        }
    }
}

// The driver drops the frames that are not taken in time, which shows as gaps in their stamps.
// Returns whether it gave any frame.
static bool follow_device(Feed *feed)
{
    double before_s = NAN;
    double time_s = 0;
    while (!atomic_load(&feed->cameras->stopping) && video_next(feed->reader, &time_s)) {
        feed->dropped_count +=
            (uint64_t)fmax(0, round((time_s - before_s) * video_frame_rate_hz(feed->reader)) - 1);
        before_s = time_s;
        analyse_and_post(feed);
    }
    return !isnan(before_s);
}

static void watch_device(Feed *feed)
{
    for (bool is_first = true;; is_first = false) {
        if ((follow_device(feed) || is_first) && !atomic_load(&feed->cameras->stopping)) {
            video_rest(feed->reader);
            post(feed, LOST);
            post_all(feed);
        }
        for (uint32_t i = 0; i < POLLS_BETWEEN_RETRIES; ++i) {
            if (!pause_unless_stopping(feed)) {
                return;
            }
        }
        video_reconnect(feed->reader);
    }
}

static void *run_thread(void *argument)
{
    Feed *const feed = argument;
    // What a device sees while the run is still being set up is stale by the time it starts.
    while (atomic_load(&feed->cameras->clock) < 0 && pause_unless_stopping(feed)) {
    }
    (feed->camera->path ? play_file : watch_device)(feed);
    return NULL;
}

static void take_frame(Feed *feed)
{
    double time_s = 0;
    feed->next_sample = video_next(feed->reader, &time_s)
                            ? clock_sample_at(time_s, feed->cameras->rate_hz)
                            : INT64_MAX;
}

static bool open_feed(Run *run, Feed *feed, VideoCamera *camera)
{
    const char *const stand_in = run->options->camera_path;
    if (!camera->path && !stand_in && !run->live) {
        diagnostics_error(
            &run->diagnostics, camera->place,
            "a camera can only be watched live; stand a video in for it with --camera FILE");
        return false;
    }
    camera->path = camera->path ? camera->path : stand_in;
    *feed =
        (Feed){.cameras = run->stage.cameras,
               .camera = camera,
               .reader = video_open(camera, engine_module_folder(&run->arena), &run->diagnostics)};
    if (!feed->reader) {
        return false;
    }
    if (camera->path) {
        files_locate(&run->spared, camera->path);
    }
    if (!run->live) {
        take_frame(feed);
        return true;
    }
    ring_init(&feed->results, &run->arena, RESULT_RING_BYTES);
    feed->thread = os_thread_start(run_thread, feed);
    if (!feed->thread) {
        diagnostics_error(&run->diagnostics, (Place){0}, "cannot start a thread");
    }
    return feed->thread != NULL;
}

bool cameras_open(Run *run)
{
    uint32_t count = 0;
    VideoCamera *const list = audio_cameras(run->stage.edition->engine->graph, &run->arena, &count);
    bool has_device = false;
    for (uint32_t i = 0; i < count; ++i) {
        has_device |= !list[i].path;
    }
    if (run->options->camera_path && !has_device) {
        diagnostics_warning(&run->diagnostics, (Place){0},
                            "--camera is not used: the score watches no numbered camera");
    }
    if (count == 0 || run->replaying) {
        return true;
    }
    Cameras *const self = run->stage.cameras = ARENA_NEW(&run->arena, Cameras, 1);
    *self = (Cameras){
        ARENA_NEW(&run->arena, Feed, count), count, run->settings.rate_hz, run->live, -1, false};
    bool ok = true;
    for (uint32_t i = 0; ok && i < count; ++i) {
        ok = open_feed(run, &self->feeds[i], &list[i]);
    }
    return ok;
}

void cameras_close(Cameras *cameras, bool with_summary)
{
    if (!cameras) {
        return;
    }
    atomic_store(&cameras->stopping, true);
    for (Feed *feed = cameras->feeds; feed < cameras->feeds + cameras->count; ++feed) {
        if (feed->thread) {
            os_thread_join(feed->thread);
        }
        if (with_summary) {
            fprintf(stderr, "%s: %" PRIu64 " frames analysed, %" PRIu64 " dropped\n",
                    feed->camera->name, feed->analysed_count, feed->dropped_count);
        }
        video_close(feed->reader);
    }
}

bool cameras_check(Colla *engine, Diagnostics *diagnostics)
{
    Arena arena = {0};
    uint32_t count = 0;
    const VideoCamera *const list = audio_cameras(engine->graph, &arena, &count);
    bool ok = true;
    for (const VideoCamera *camera = list; count > 0 && camera < list + count; ++camera) {
        VideoReader *const reader =
            camera->path ? video_open(camera, engine_module_folder(&arena), diagnostics) : NULL;
        if (reader) {
            audio_set_frame_rate(engine->graph, camera->name, video_frame_rate_hz(reader));
        }
        ok &= reader || !camera->path;
        video_close(reader);
    }
    arena_free(&arena);
    return ok;
}

static void apply_result(const Feed *feed, Stage *stage, Result result)
{
    CollaAtom atoms[1 + VIDEO_MAX_VALUES] = {{COLLA_TEXT, .text = feed->camera->name}};
    for (uint32_t i = 0; i < VIDEO_MAX_VALUES; ++i) {
        atoms[1 + i] = (CollaAtom){COLLA_REAL, .real = result.values[i]};
    }
    const bool is_lost = result.analysis == LOST;
    stage_apply(stage, &(Input){.kind = INPUT_VIDEO,
                                .name = is_lost ? feed->camera->name
                                                : feed->camera->analyses[result.analysis].name,
                                .atoms = atoms,
                                .atom_count = is_lost ? 0 : 1 + VIDEO_MAX_VALUES});
}

static void deliver_posted(Feed *feed, Stage *stage)
{
    size_t size_bytes = 0;
    for (const Result *result = NULL; (result = ring_peek(&feed->results, &size_bytes));) {
        apply_result(feed, stage, *result);
        ring_release(&feed->results);
    }
}

static void deliver_due(Feed *feed, Stage *stage)
{
    for (; feed->next_sample <= stage->clock; take_frame(feed)) {
        video_analyse(feed->reader);
        ++feed->analysed_count;
        for (uint32_t i = 0; i < feed->camera->analysis_count; ++i) {
            apply_result(feed, stage, result_of(feed, i));
        }
    }
}

int64_t cameras_deliver(Cameras *cameras, Stage *stage)
{
    int64_t next = INT64_MAX;
    atomic_store(&cameras->clock, stage->clock);
    for (Feed *feed = cameras->feeds; feed < cameras->feeds + cameras->count; ++feed) {
        (cameras->live ? deliver_posted : deliver_due)(feed, stage);
        next = !cameras->live && feed->next_sample < next ? feed->next_sample : next;
    }
    return next;
}

void cameras_apply(Colla *engine, const Input *input)
{
    engine_settle(engine);
    if (input->atom_count == 0) {
        char text[256];
        snprintf(text, sizeof text,
                 "%.100s has stopped giving pictures; playing on, and looking for it every second",
                 input->name);
        engine_emit(engine, (CollaRecord){.kind = COLLA_WARNING, .name = text, .place = "colla"});
    } else if (input->atom_count == 1 + VIDEO_MAX_VALUES && input->atoms[0].kind == COLLA_TEXT) {
        double values[VIDEO_MAX_VALUES];
        for (uint32_t i = 0; i < VIDEO_MAX_VALUES; ++i) {
            values[i] = input->atoms[1 + i].kind == COLLA_REAL ? input->atoms[1 + i].real : 0;
        }
        audio_video_result(engine->graph, input->atoms[0].text, input->name, values,
                           VIDEO_MAX_VALUES);
    }
}
