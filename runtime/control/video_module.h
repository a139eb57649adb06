// What the video module offers: OpenCV's capture and image operations, behind a C interface that
// lets no exception through. Thread: one at a time for each source and its analysers.
#ifndef COLLA_RUNTIME_CONTROL_VIDEO_MODULE_H
#define COLLA_RUNTIME_CONTROL_VIDEO_MODULE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct VideoSource VideoSource;
// What one analysis remembers of earlier pictures.
typedef struct VideoMemory VideoMemory;

// Places and areas are shares of the picture's width, height and area.
typedef struct VideoBlob {
    double x, y, area;
    double aspect; // of the picture: height over width
    // A contour that changes shape moves its centroid though nothing has moved that far. Then this
    // is how far its contents moved since the last picture, in widths: right and down.
    bool has_shift;
    double shift[2];
} VideoBlob;

typedef struct VideoModule {
    // Opens a file, or a device if `path` is NULL. Returns NULL if it cannot.
    VideoSource *(*open)(const char *path, int32_t device);
    void (*close)(VideoSource *source);
    double (*frame_rate_hz)(VideoSource *source);
    // Whether a file has about as many frames as it says. Loses the place in it.
    bool (*is_whole)(VideoSource *source);
    bool (*grab)(VideoSource *source, double *time_s);
    // Makes the grabbed frame the picture that the functions below look at.
    bool (*develop)(VideoSource *source);

    VideoMemory *(*new_memory)(void); // NOLINT(modernize-redundant-void-arg)
    void (*free_memory)(VideoMemory *memory);
    // The largest thing that differs from the background. False if there is none.
    bool (*find_blob)(VideoMemory *memory, VideoSource *source, double threshold, VideoBlob *blob);
    // The share of a region (left, top, right, bottom) that has changed since the last picture.
    double (*motion)(VideoMemory *memory, VideoSource *source, const double *region,
                     double threshold);
    // The mean movement in a region since the last picture, in widths: right, down, and any way.
    void (*flow)(VideoMemory *memory, VideoSource *source, const double *region, double *means);
} VideoModule;

#endif
