// What is said as a run closes. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_HOST_SUMMARY_H
#define COLLA_RUNTIME_HOST_SUMMARY_H

#include "runtime/engine/engine.h"

enum { MAX_REPEATS_NAMED = 8 };

typedef struct Summary {
    uint64_t event_count;
    uint64_t missed_count;
    uint64_t message_count;
    uint64_t warning_count;
    double least_bpm;
    double most_bpm;
    BarName skipped_repeats[MAX_REPEATS_NAMED]; // each once
    uint32_t skipped_repeat_count;
    bool has_skipped_more;
} Summary;

void summary_count(Summary *summary, const CollaRecord *record);
void summary_print(const Summary *summary, bool followed, double length_s, double peak);

// For an offline run: names the lines that a live one would have no time for.
void summary_warn_of_heavy_instants(const Engine *engine, Diagnostics *diagnostics);

#endif
