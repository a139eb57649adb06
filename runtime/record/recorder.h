// Writes a recording. Whatever stops it, the folder replays up to its last checksum.
// Thread: recorder_take on the tape courier's, the rest on the main thread.
#ifndef COLLA_RUNTIME_RECORD_RECORDER_H
#define COLLA_RUNTIME_RECORD_RECORDER_H

#include "runtime/host/courier.h"
#include "runtime/host/edition.h"

#include <stdio.h>

// A zeroed Recorder is closed.
typedef struct Recorder {
    Arena arena;
    const char *folder;
    const Settings *settings;
    Diagnostics diagnostics;
    bool live; // a failure is then a warning, and the files are pushed to the disk every second
    bool stopped;
    FILE *sound;
    FILE *inputs;
    FILE *trace;
    uint8_t *packed;
    uint32_t *swapped;
    int64_t sample;
    int64_t saved_sample;
    int64_t synced_sample;
    uint64_t checksum;
} Recorder;

// Refuses a folder that exists and is not empty. Returns false after reporting an error.
bool recorder_open(Recorder *recorder, const char *folder, const Settings *settings,
                   const Edition *edition, bool live, const Diagnostics *diagnostics);

// A ParcelHandler.
void recorder_take(void *context, const Parcel *parcel);

// `lost_last` says that the last parcels never came. False if the recording is incomplete.
bool recorder_close(Recorder *recorder, bool lost_last);

#endif
