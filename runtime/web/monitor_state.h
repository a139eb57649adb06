// What the monitor shows, kept ready for the page to ask for. The audio thread only puts snapshots
// in a ring; the other threads share the rest under a lock.
#ifndef COLLA_RUNTIME_WEB_MONITOR_STATE_H
#define COLLA_RUNTIME_WEB_MONITOR_STATE_H

#include "audio/inspect.h"
#include "runtime/realtime/meter.h"

#include <pthread.h>
#include <stdio.h>

enum { MONITOR_LOG_LINES = 256 };

typedef struct LogLine {
    double time_s;
    const char *kind;
    uint32_t index;
    char text[240];
} LogLine;

typedef struct MonitorState {
    double rate_hz;
    Ring snapshots;
    CollaAtom *unpacked_atoms; // the main thread's own
    // The audio thread's own.
    AudioConnection *connections;
    CollaAtom *atoms;
    int64_t next_sample;
    int64_t sent_fade_start; // which tells one engine's turn from another's
    uint32_t sent_graph_serial;

    pthread_mutex_t lock;
    LiveStatus status;
    uint32_t score_number;
    char *score_json;
    char *controls_json;
    char *graph_json;
    uint32_t graph_serial;
    LogLine log[MONITOR_LOG_LINES];
    uint64_t log_count;
} MonitorState;

// Main thread.
void monitor_state_open(MonitorState *state, Arena *arena, const LoadedScore *score,
                        double rate_hz);
void monitor_state_close(MonitorState *state);
// Main thread, often: takes the status, and the snapshots that have come.
void monitor_state_update(MonitorState *state, const LiveStatus *status);

// Audio thread, as a cycle ends.
void monitor_state_cycle(MonitorState *state, const Processor *processor);

// Any other thread. The second is a RecordHandler.
void monitor_state_show_score(MonitorState *state, const LoadedScore *score);
void monitor_state_show_record(void *context, const CollaRecord *record);

// Any other thread. `stream` must not block.
void monitor_state_write_score(MonitorState *state, FILE *stream);
// Writes the State of pages/monitor.js, for a page that has the log and the graph up to these
// serial numbers.
void monitor_state_write(MonitorState *state, uint64_t log_serial, uint64_t graph_serial,
                         FILE *stream);

#endif
