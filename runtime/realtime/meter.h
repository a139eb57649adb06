// What the audio thread reports of a live run: a status for display, and the times of its cycles.
#ifndef COLLA_RUNTIME_REALTIME_METER_H
#define COLLA_RUNTIME_REALTIME_METER_H

#include "runtime/realtime/processor.h"

typedef struct LiveStatus {
    CollaStatus engine;
    double time_s;
    char label[96]; // the latest one passed
    BarName bar;
    double load; // the worst share of a period that a recent cycle took
    double output_peak;
    uint64_t dropout_count;
    bool finished;
} LiveStatus;

enum { METER_BIN_COUNT = 768 };

typedef struct Meter {
    Ring statuses;
    // The audio thread's own, until it has stopped.
    LiveStatus status;
    int64_t next_status_sample;
    uint64_t cycle_counts[METER_BIN_COUNT]; // by the logarithm of their time
    uint64_t cycle_count;
    uint64_t late_count;
    double worst_s;
    double period_s;
} Meter;

// Main thread.
void meter_init(Meter *meter, Arena *arena);

// Audio thread, as a cycle ends.
void meter_cycle(Meter *meter, Processor *processor, uint32_t frames, double took_s, bool dropout);

// Main thread: updates `status` if there is a newer one.
void meter_read(Meter *meter, LiveStatus *status);

// Main thread, once the audio thread has stopped.
void meter_print_summary(const Meter *meter);

#endif
