// Reads a camera or a video file, and measures what its analyses ask for.
// Thread: one at a time for each reader, never the audio thread of a live run.
#ifndef COLLA_RUNTIME_CONTROL_VIDEO_READER_H
#define COLLA_RUNTIME_CONTROL_VIDEO_READER_H

#include "audio/video.h"

typedef struct VideoReader VideoReader;

// Returns NULL after reporting an error. `arena` and `camera` must outlive the reader.
VideoReader *video_open(Arena *arena, const VideoCamera *camera, const char *module_folder,
                        Diagnostics *diagnostics);
void video_close(VideoReader *reader);
double video_frame_rate_hz(const VideoReader *reader);

// Takes the next frame, waiting for a device, and gives its time from the first frame. False at
// the end of a file, or if a device has gone.
bool video_next(VideoReader *reader, double *time_s);
// Measures the frame that was taken. Frames that are not measured cost little, and do no harm.
void video_analyse(VideoReader *reader);
// VIDEO_MAX_VALUES numbers, in the order of the node's outputs.
const double *video_values(const VideoReader *reader, uint32_t analysis);
// Makes the values those of a scene in which nothing moves.
void video_rest(VideoReader *reader);
// Tries a device that has gone once more.
bool video_reconnect(VideoReader *reader);

#endif
