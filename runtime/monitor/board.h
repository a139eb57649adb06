// What the monitor shows, kept ready for the page to ask for. The audio thread only sends parcels
// to it; the other threads share it under a lock.
#ifndef COLLA_RUNTIME_MONITOR_BOARD_H
#define COLLA_RUNTIME_MONITOR_BOARD_H

#include "audio/inspect.h"
#include "runtime/live/meter.h"

#include <pthread.h>
#include <stdio.h>

enum { BOARD_LOG_LINES = 256 };

typedef struct LogLine {
    double time_s;
    const char *kind;
    uint32_t index;
    char text[240];
} LogLine;

typedef struct Board {
    double rate_hz;
    // The audio thread's own.
    Courier courier;
    AudioConnection *connections;
    CollaAtom *atoms;
    int64_t next_sample;
    uint32_t sent_edition;
    uint32_t sent_graph_serial;

    pthread_mutex_t lock;
    LiveStatus status;
    uint32_t edition;
    char *score_json;
    char *controls_json;
    char *graph_json;
    uint32_t graph_serial;
    LogLine log[BOARD_LOG_LINES];
    uint64_t log_count;
} Board;

// Main thread. False if no thread can be started.
bool board_open(Board *board, Arena *arena, const Edition *edition, double rate_hz);
void board_close(Board *board);

// Audio thread, as a cycle ends.
void board_cycle(Board *board, const Stage *stage);

// Any other thread. The first two are an EditionHandler and a RecordSink.
void board_show_edition(void *context, const Edition *edition);
void board_show_record(void *context, const CollaRecord *record);
void board_show_status(Board *board, const LiveStatus *status);

// Any other thread. `stream` must not block.
void board_write_score(Board *board, FILE *stream);
// Writes the State of runtime/pages/monitor.js, for a page that has the log and the graph up to
// these serial numbers.
void board_write_state(Board *board, uint64_t log_serial, uint64_t graph_serial, FILE *stream);

#endif
