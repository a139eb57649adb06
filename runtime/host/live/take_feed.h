// Feeds a take to the audio thread in real time, for a rehearsal that is played aloud.
#ifndef COLLA_RUNTIME_HOST_LIVE_TAKE_FEED_H
#define COLLA_RUNTIME_HOST_LIVE_TAKE_FEED_H

#include "runtime/files/take.h"
#include "runtime/host/end_detector.h"
#include "runtime/host/passage.h"

typedef struct TakeFeed {
    Take take;
    Ring chunks;
    uint32_t channel_count;
    uint32_t followed_channel;
    bool audible;
    PassageRun *passage;
    // The main thread's own.
    bool all_read;
    uint32_t turn; // of a loop, that it reads for
    // The audio thread's own.
    EndDetector end;
    uint32_t chunk_used;
    float gain; // of what is heard of the take
} TakeFeed;

// Main thread, once the take is open and the settings are fitted to it.
void take_feed_attach(TakeFeed *feed, Processor *processor, const Settings *settings,
                      PassageRun *passage, bool audible);

// Main thread, often: reads ahead. False if the take proves damaged.
bool take_feed_fill(TakeFeed *feed);

// Audio thread: as processor_process, with the take in place of the block's inputs and, if audible,
// mixed into its outputs.
void take_feed_process(TakeFeed *feed, Processor *processor, const Block *block);

#endif
