// Stands in for the video module: a camera that sees something move at half a width a second, is
// unplugged after 20 frames, and is then plugged in again.
#include "runtime/control/video_module.h"

#include <stdlib.h>
#include <unistd.h>

enum { FRAME_RATE_HZ = 50, FRAMES_BEFORE_LOSS = 20, SKIPPED_FRAME = 10 };

struct VideoSource {
    uint32_t frame;
};

static uint32_t opening_count;

static VideoSource *open_source(const char *path, int32_t device)
{
    ++opening_count;
    return path || device != 3 ? NULL : calloc(1, sizeof(VideoSource));
}

static void close_source(VideoSource *source)
{
    free(source);
}

static double frame_rate_hz(VideoSource *source)
{
    return source ? FRAME_RATE_HZ : 0;
}

static bool grab(VideoSource *source, double *time_s)
{
    usleep(1000000 / FRAME_RATE_HZ);
    source->frame += opening_count == 1 && source->frame == SKIPPED_FRAME ? 2 : 1;
    *time_s = (double)source->frame / FRAME_RATE_HZ;
    return opening_count > 1 || source->frame <= FRAMES_BEFORE_LOSS;
}

static bool develop(VideoSource *source)
{
    return source != NULL;
}

static VideoMemory *new_memory(void)
{
    return NULL;
}

static void free_memory(VideoMemory *memory)
{
    free(memory);
}

static bool find_blob(VideoMemory *memory, VideoSource *source, double threshold, VideoBlob *blob)
{
    *blob = (VideoBlob){
        .x = 0.5 * source->frame / FRAME_RATE_HZ, .y = 0.5, .area = 0.01, .aspect = 0.75};
    return !memory && threshold > 0;
}

const VideoModule colla_video_module = {.open = open_source,
                                        .close = close_source,
                                        .frame_rate_hz = frame_rate_hz,
                                        .grab = grab,
                                        .develop = develop,
                                        .new_memory = new_memory,
                                        .free_memory = free_memory,
                                        .find_blob = find_blob};
