#include "runtime/control/cameras.h"

#include "base/clock.h"
#include "base/os/clock.h"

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

static Result result_of(const Camera *camera, uint32_t analysis)
{
    Result result = {.analysis = analysis};
    if (analysis != LOST) {
        memcpy(result.values, video_values(camera->reader, analysis), sizeof result.values);
    }
    return result;
}

static bool post(Camera *camera, uint32_t analysis)
{
    Result *const slot = ring_reserve(&camera->results, sizeof *slot);
    if (slot) {
        *slot = result_of(camera, analysis);
        ring_commit(&camera->results);
    }
    return slot != NULL;
}

static bool post_all(Camera *camera)
{
    bool posted = true;
    for (uint32_t i = 0; i < camera->design->analysis_count; ++i) {
        posted &= post(camera, i);
    }
    return posted;
}

static void analyse_and_post(Camera *camera)
{
    video_analyse(camera->reader);
    if (post_all(camera)) {
        ++camera->analysed_count;
    } else {
        ++camera->dropped_count;
    }
}

static bool pause_unless_stopping(const Camera *camera)
{
    os_sleep(POLL_S);
    return !atomic_load(&camera->cameras->stopping);
}

static void play_file(Camera *camera)
{
    Cameras *const cameras = camera->cameras;
    double time_s = 0;
    while (!atomic_load(&cameras->stopping) && video_next(camera->reader, &time_s)) {
        while (atomic_load(&cameras->clock) < clock_sample_at(time_s, cameras->rate_hz)) {
            if (!pause_unless_stopping(camera)) {
                return;
            }
        }
        if (atomic_load(&cameras->clock) > clock_sample_at(time_s + LATE_S, cameras->rate_hz)) {
            ++camera->dropped_count;
        } else {
            analyse_and_post(camera);
        }
    }
}

// The driver drops the frames that are not taken in time, which shows as gaps in their stamps.
// Returns whether it gave any frame.
static bool follow_device(Camera *camera)
{
    double before_s = NAN;
    double time_s = 0;
    while (!atomic_load(&camera->cameras->stopping) && video_next(camera->reader, &time_s)) {
        camera->dropped_count +=
            (uint64_t)fmax(0, round((time_s - before_s) * video_frame_rate_hz(camera->reader)) - 1);
        before_s = time_s;
        analyse_and_post(camera);
    }
    return !isnan(before_s);
}

static void watch_device(Camera *camera)
{
    for (bool is_first = true;; is_first = false) {
        if ((follow_device(camera) || is_first) && !atomic_load(&camera->cameras->stopping)) {
            video_rest(camera->reader);
            post(camera, LOST);
            post_all(camera);
        }
        for (uint32_t i = 0; i < POLLS_BETWEEN_RETRIES; ++i) {
            if (!pause_unless_stopping(camera)) {
                return;
            }
        }
        video_reconnect(camera->reader);
    }
}

static void *run_thread(void *argument)
{
    Camera *const camera = argument;
    // What a device sees while the run is still being set up is stale by the time it starts.
    while (atomic_load(&camera->cameras->clock) < 0 && pause_unless_stopping(camera)) {
    }
    if (camera->design->path) {
        play_file(camera);
    } else {
        watch_device(camera);
    }
    return NULL;
}

static void take_frame(Camera *camera)
{
    double time_s = 0;
    camera->next_sample = video_next(camera->reader, &time_s)
                              ? clock_sample_at(time_s, camera->cameras->rate_hz)
                              : INT64_MAX;
}

static bool open_camera(Camera *camera, Arena *arena, const char *module_folder,
                        Diagnostics *diagnostics)
{
    const bool live = camera->cameras->live;
    if (!camera->design->path && !live) {
        diagnostics_error(
            diagnostics, camera->design->place,
            "a camera can only be watched live; stand a video in for it with --camera FILE");
        return false;
    }
    camera->reader = video_open(arena, camera->design, module_folder, diagnostics);
    if (!camera->reader) {
        return false;
    }
    if (!live) {
        take_frame(camera);
        return true;
    }
    ring_init(&camera->results, arena, RESULT_RING_BYTES);
    camera->thread = os_thread_start(run_thread, camera);
    if (!camera->thread) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
    }
    return camera->thread != NULL;
}

bool cameras_open(Cameras *cameras, Arena *arena, const Engine *engine,
                  const CameraOptions *options, Diagnostics *diagnostics)
{
    uint32_t count = 0;
    VideoCamera *const designs = audio_cameras(engine_graph(engine), arena, &count);
    *cameras = (Cameras){.all = ARENA_NEW(arena, Camera, count),
                         .count = count,
                         .rate_hz = engine_options(engine)->rate_hz,
                         .live = options->live,
                         .clock = -1};
    bool has_device = false;
    for (uint32_t i = 0; i < count; ++i) {
        cameras->all[i] = (Camera){.cameras = cameras, .design = &designs[i]};
        if (!designs[i].path) {
            has_device = true;
            designs[i].path = options->stand_in_path;
        }
    }
    if (options->stand_in_path && !has_device) {
        diagnostics_warning(diagnostics, (Place){0},
                            "--camera is not used: the score watches no numbered camera");
    }
    for (uint32_t i = 0; i < count; ++i) {
        if (!open_camera(&cameras->all[i], arena, engine_score(engine)->module_folder,
                         diagnostics)) {
            return false;
        }
    }
    return true;
}

void cameras_close(Cameras *cameras)
{
    atomic_store(&cameras->stopping, true);
    for (uint32_t i = 0; i < cameras->count; ++i) {
        if (cameras->all[i].thread) {
            os_thread_join(cameras->all[i].thread);
        }
        video_close(cameras->all[i].reader);
    }
}

bool cameras_check(const Engine *engine, Diagnostics *diagnostics)
{
    Arena arena = {0};
    AudioGraph *const graph = engine_graph(engine);
    uint32_t count = 0;
    const VideoCamera *const designs = audio_cameras(graph, &arena, &count);
    bool readable = true;
    for (uint32_t i = 0; i < count; ++i) {
        if (!designs[i].path) {
            continue;
        }
        VideoReader *const reader =
            video_open(&arena, &designs[i], engine_score(engine)->module_folder, diagnostics);
        if (reader) {
            audio_set_frame_rate(graph, designs[i].name, video_frame_rate_hz(reader));
        }
        readable &= reader != NULL;
        video_close(reader);
    }
    arena_free(&arena);
    return readable;
}

static void apply_result(const Camera *camera, Processor *processor, Result result)
{
    CollaAtom atoms[1 + VIDEO_MAX_VALUES] = {{COLLA_TEXT, .text = camera->design->name}};
    for (uint32_t i = 0; i < VIDEO_MAX_VALUES; ++i) {
        atoms[1 + i] = (CollaAtom){COLLA_REAL, .real = result.values[i]};
    }
    Input input = {.kind = INPUT_VIDEO, .name = camera->design->name, .atoms = atoms};
    if (result.analysis != LOST) {
        input.name = camera->design->analyses[result.analysis].name;
        input.atom_count = 1 + VIDEO_MAX_VALUES;
    }
    processor_apply(processor, &input);
}

static void deliver_posted(Camera *camera, Processor *processor)
{
    size_t size_bytes = 0;
    for (const Result *result = NULL; (result = ring_peek(&camera->results, &size_bytes));) {
        apply_result(camera, processor, *result);
        ring_release(&camera->results);
    }
}

static void deliver_due(Camera *camera, Processor *processor)
{
    for (; camera->next_sample <= processor->clock; take_frame(camera)) {
        video_analyse(camera->reader);
        ++camera->analysed_count;
        for (uint32_t i = 0; i < camera->design->analysis_count; ++i) {
            apply_result(camera, processor, result_of(camera, i));
        }
    }
}

int64_t cameras_deliver(void *context, Processor *processor)
{
    Cameras *const cameras = context;
    int64_t next = INT64_MAX;
    atomic_store(&cameras->clock, processor->clock);
    for (uint32_t i = 0; i < cameras->count; ++i) {
        Camera *const camera = &cameras->all[i];
        if (cameras->live) {
            deliver_posted(camera, processor);
            continue;
        }
        deliver_due(camera, processor);
        if (camera->next_sample < next) {
            next = camera->next_sample;
        }
    }
    return next;
}
