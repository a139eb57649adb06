// Feeds a run with what its cameras see, as time-stamped inputs. Offline, each frame is measured at
// its own time. Live, each camera has a thread, which drops frames rather than fall behind.
// Thread: the main thread, but for cameras_deliver.
#ifndef COLLA_RUNTIME_CONTROL_CAMERAS_H
#define COLLA_RUNTIME_CONTROL_CAMERAS_H

#include "runtime/control/video_reader.h"
#include "runtime/realtime/processor.h"

typedef struct CameraOptions {
    const char *stand_in_path; // a video for the numbered cameras; may be NULL
    bool live;
} CameraOptions;

typedef struct Cameras Cameras;

typedef struct Camera {
    Cameras *cameras;
    VideoCamera *design;
    VideoReader *reader;
    Ring results;                           // live
    OsThread *thread;                       // live
    int64_t next_sample;                    // offline, of the frame that has been taken
    uint64_t analysed_count, dropped_count; // to be read after cameras_close
} Camera;

// A zeroed Cameras is closed, and has none.
struct Cameras {
    Camera *all;
    uint32_t count;
    double rate_hz;
    bool live;
    _Atomic int64_t clock;
    atomic_bool stopping;
};

// Opens those that the engine's patches use. Returns false after reporting an error; they are then
// still to be closed.
bool cameras_open(Cameras *cameras, Arena *arena, const Engine *engine,
                  const CameraOptions *options, Diagnostics *diagnostics);
// Once the audio thread has stopped.
void cameras_close(Cameras *cameras);

// Audio thread. An InputSource.
int64_t cameras_deliver(void *context, Processor *processor);

// Checks that the score's video files can be read, and opens no device.
bool cameras_check(const Engine *engine, Diagnostics *diagnostics);

#endif
