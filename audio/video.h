// Cameras and what is measured in their pictures. Pictures never reach the audio thread: a host
// reads each camera, and hands the results to the graph as timed inputs.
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

#endif
