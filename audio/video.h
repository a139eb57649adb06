// Cameras and what is measured in their pictures. Pictures never reach the audio thread: a host
// reads each camera with a VideoReader, and hands the results to the graph as timed inputs.
// Each function names its thread.
#ifndef COLLA_AUDIO_VIDEO_H
#define COLLA_AUDIO_VIDEO_H

#include "audio/audio.h"

enum { VIDEO_MAX_VALUES = 4, VIDEO_MAX_OPTIONS = 5 };

typedef enum VideoMeasure { VIDEO_SPEED, VIDEO_MOTION, VIDEO_FLOW } VideoMeasure;

// A node that some patch wires to a camera.
typedef struct VideoAnalysis {
    const char *name;
    VideoMeasure measure;
    double options[VIDEO_MAX_OPTIONS];
} VideoAnalysis;

typedef struct VideoCamera {
    const char *name;
    const char *path; // NULL for a device
    int32_t device;
    VideoAnalysis *analyses;
    uint32_t analysis_count;
    Place place;
} VideoCamera;

// Loading thread. The cameras that patches use, and their analyses, copied into `arena`. Only
// their places depend on the score.
VideoCamera *audio_cameras(const AudioGraph *graph, Arena *arena, uint32_t *count);
// Loading thread. For audio_describe.
void audio_set_frame_rate(AudioGraph *graph, const char *camera, double rate_hz);
// Audio thread. Sends the values from the node `analysis`, if it is now wired to `camera`.
void audio_video_result(AudioGraph *graph, const char *camera, const char *analysis,
                        const double *values, uint32_t count);

// A reader is used by one thread at a time, never the audio thread of a live run.
typedef struct VideoReader VideoReader;

// Returns NULL after reporting an error. `camera` must outlive the reader.
VideoReader *video_open(const VideoCamera *camera, const char *module_folder,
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
