// Writes a recording. Whatever stops it, the folder replays up to its last checksum.
// Thread: recorder_take on the recording queue's, the rest on the main thread.
#ifndef COLLA_RUNTIME_FILES_RECORDING_RECORDER_H
#define COLLA_RUNTIME_FILES_RECORDING_RECORDER_H

#include "runtime/files/recording/digest.h"
#include "runtime/realtime/output_queue.h"
#include "runtime/realtime/settings.h"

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
    FILE *levels;
    uint8_t *packed;
    uint32_t *swapped;
    int64_t sample;
    int64_t saved_sample;
    int64_t synced_sample;
    uint64_t lost_record_count;
    Digest digest; // of the output since the last checksum
} Recorder;

// Refuses a folder that exists and is not empty. Returns false after reporting an error.
bool recorder_open(Recorder *recorder, const char *folder, const Settings *settings,
                   const LoadedScore *score, const Diagnostics *diagnostics);

// A PacketHandler.
void recorder_take(void *context, const Packet *packet);

// Once its queue has stopped. False if the recording is incomplete.
bool recorder_close(Recorder *recorder, const OutputQueue *queue);

#endif
