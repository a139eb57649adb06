#include "runtime/control/video_reader.h"

#include "base/os/module.h"
#include "runtime/control/video_module.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

// The options of the kinds in audio/video/nodes.c.
enum { SMOOTHING, JUMP, BLOB_THRESHOLD };
enum { MOTION_THRESHOLD = 4 };

typedef struct Track {
    VideoMemory *memory;
    double values[VIDEO_MAX_VALUES];
    VideoBlob blob;
    uint32_t sightings; // in a row, without a jump
    double velocity[2];
} Track;

struct VideoReader {
    const VideoCamera *camera;
    const VideoModule *module;
    VideoSource *source;
    Track *tracks;
    double rate_hz;
    bool has_frame;
    double origin_s, time_s, analysed_s;
};

static const char *open_file(VideoReader *reader)
{
    const VideoModule *const module = reader->module;
    char path[PATH_MAX];
    struct stat status;
    // A full path cannot be mistaken for an address.
    if (!realpath(reader->camera->path, path) || stat(path, &status) != 0) {
        return strerror(errno);
    }
    if (!S_ISREG(status.st_mode)) {
        return "it is not an ordinary file";
    }
    VideoSource *const trial = module->open(path, 0);
    if (!trial) {
        return "it is damaged, or is not a video";
    }
    double time_s = 0;
    const bool has_picture = module->grab(trial, &time_s) && module->develop(trial);
    const bool is_whole = has_picture && module->is_whole(trial);
    module->close(trial);
    if (!has_picture) {
        return "it has no picture that can be decoded";
    }
    reader->source = is_whole ? module->open(path, 0) : NULL;
    return reader->source ? NULL : "it is cut short or damaged";
}

static bool open_source(VideoReader *reader, const char *module_folder, Diagnostics *diagnostics)
{
    const VideoCamera *const camera = reader->camera;
    char reason[256];
    reader->module = os_open_module(module_folder, "video", reason, sizeof reason);
    if (!reader->module) {
        diagnostics_error(
            diagnostics, camera->place,
            "video needs OpenCV; install libopencv-core-dev, libopencv-imgproc-dev, "
            "libopencv-video-dev and libopencv-videoio-dev, and build Colla again (%s)",
            reason);
    } else if (camera->path) {
        const char *const problem = open_file(reader);
        if (problem) {
            diagnostics_error(diagnostics, camera->place, "cannot read the video \"%s\": %s",
                              camera->path, problem);
        }
    } else if (!video_reconnect(reader)) {
        diagnostics_error(
            diagnostics, camera->place,
            "cannot open camera %d (/dev/video%d on Linux); plug it in, or stand a video in for "
            "it with --camera FILE",
            camera->device, camera->device);
    }
    return reader->source != NULL;
}

VideoReader *video_open(Arena *arena, const VideoCamera *camera, const char *module_folder,
                        Diagnostics *diagnostics)
{
    VideoReader *const reader = ARENA_NEW(arena, VideoReader, 1);
    reader->tracks = ARENA_NEW(arena, Track, camera->analysis_count);
    reader->camera = camera;
    if (!open_source(reader, module_folder, diagnostics)) {
        video_close(reader);
        return NULL;
    }
    const double rate_hz = reader->module->frame_rate_hz(reader->source);
    reader->rate_hz = rate_hz >= 0.01 && rate_hz <= 1000 ? rate_hz : 30;
    for (uint32_t i = 0; i < camera->analysis_count; ++i) {
        reader->tracks[i].memory = reader->module->new_memory();
    }
    return reader;
}

void video_close(VideoReader *reader)
{
    if (!reader) {
        return;
    }
    for (uint32_t i = 0; reader->module && i < reader->camera->analysis_count; ++i) {
        reader->module->free_memory(reader->tracks[i].memory);
    }
    if (reader->module && reader->source) {
        reader->module->close(reader->source);
    }
}

bool video_reconnect(VideoReader *reader)
{
    if (reader->source) {
        reader->module->close(reader->source);
    }
    reader->source = reader->module->open(NULL, reader->camera->device);
    return reader->source != NULL;
}

double video_frame_rate_hz(const VideoReader *reader)
{
    return reader->rate_hz;
}

bool video_next(VideoReader *reader, double *time_s)
{
    double stamp_s = 0;
    if (!reader->source || !reader->module->grab(reader->source, &stamp_s)) {
        return false;
    }
    if (!reader->has_frame) {
        reader->has_frame = true;
        reader->origin_s = stamp_s;
    } else {
        // Some decoders give no stamp for the last frames.
        const double since_s = stamp_s - reader->origin_s;
        reader->time_s = since_s > reader->time_s ? since_s : reader->time_s + 1 / reader->rate_hz;
    }
    *time_s = reader->time_s;
    return true;
}

// Smoothing the velocity, and not its size, lets jitter cancel.
static void track_speed(VideoReader *reader, Track *track, const double *options, double elapsed_s)
{
    const VideoBlob before = track->blob;
    const VideoBlob *const blob = &track->blob;
    if (!reader->module->find_blob(track->memory, reader->source, options[BLOB_THRESHOLD],
                                   &track->blob)) {
        track->sightings = 0;
        track->values[0] = track->values[3] = 0;
        return;
    }
    const double moved[2] = {blob->x - before.x, (blob->y - before.y) * blob->aspect};
    const bool has_jumped = hypot(moved[0], moved[1]) > options[JUMP];
    if (has_jumped) {
        track->sightings = 0;
    }
    ++track->sightings;
    const double share = track->sightings > 2 && options[SMOOTHING] > 0
                             ? -expm1(-elapsed_s / options[SMOOTHING])
                             : 1;
    const double *const shift = blob->has_shift ? blob->shift : moved;
    for (uint32_t axis = 0; axis < 2; ++axis) {
        const double velocity = track->sightings > 1 ? shift[axis] / elapsed_s : 0;
        track->velocity[axis] += share * (velocity - track->velocity[axis]);
    }
    const double values[] = {hypot(track->velocity[0], track->velocity[1]), blob->x, blob->y,
                             blob->area};
    memcpy(track->values, values, sizeof values);
}

void video_analyse(VideoReader *reader)
{
    if (!reader->module->develop(reader->source)) {
        return;
    }
    const double elapsed_s = fmax(reader->time_s - reader->analysed_s, 1e-4);
    reader->analysed_s = reader->time_s;
    for (uint32_t i = 0; i < reader->camera->analysis_count; ++i) {
        const VideoAnalysis *const analysis = &reader->camera->analyses[i];
        Track *const track = &reader->tracks[i];
        if (analysis->measure == VIDEO_SPEED) {
            track_speed(reader, track, analysis->options, elapsed_s);
        } else if (analysis->measure == VIDEO_MOTION) {
            track->values[0] =
                reader->module->motion(track->memory, reader->source, analysis->options,
                                       analysis->options[MOTION_THRESHOLD]);
        } else {
            reader->module->flow(track->memory, reader->source, analysis->options, track->values);
            for (uint32_t k = 0; k < VIDEO_MAX_VALUES; ++k) {
                track->values[k] /= elapsed_s;
            }
        }
    }
}

const double *video_values(const VideoReader *reader, uint32_t analysis)
{
    return reader->tracks[analysis].values;
}

void video_rest(VideoReader *reader)
{
    for (uint32_t i = 0; i < reader->camera->analysis_count; ++i) {
        Track *const track = &reader->tracks[i];
        track->sightings = 0;
        track->values[0] = track->values[3] = 0;
        if (reader->camera->analyses[i].measure != VIDEO_SPEED) {
            track->values[1] = track->values[2] = 0;
        }
    }
}
