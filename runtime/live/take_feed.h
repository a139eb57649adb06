// Feeds a take to the audio thread in real time, for a rehearsal that is played aloud.
#ifndef COLLA_RUNTIME_LIVE_TAKE_FEED_H
#define COLLA_RUNTIME_LIVE_TAKE_FEED_H

#include "runtime/host/course.h"
#include "runtime/host/run.h"
#include "runtime/io/take.h"

typedef struct TakeFeed {
    Take take;
    Ring chunks;
    uint32_t channel_count;
    bool all_read; // the main thread's own
    // The audio thread's own.
    Course course;
    uint32_t chunk_used;
    bool audible;
} TakeFeed;

// Main thread, once the take is open and the run's outputs are.
void take_feed_init(TakeFeed *feed, Run *run);

// Main thread, often: reads ahead. False if the take proves damaged.
bool take_feed_fill(TakeFeed *feed);

// Audio thread: as stage_process, with the take as input and, if audible, mixed into the output.
void take_feed_process(TakeFeed *feed, Stage *stage, float *const *outputs, uint32_t offset,
                       uint32_t frames);

#endif
