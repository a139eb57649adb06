// The line that closes a run. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_HOST_SUMMARY_H
#define COLLA_RUNTIME_HOST_SUMMARY_H

#include "runtime/colla.h"

typedef struct Summary {
    uint64_t event_count;
    uint64_t missed_count;
    uint64_t message_count;
    uint64_t warning_count;
    double least_bpm;
    double most_bpm;
} Summary;

void summary_count(Summary *summary, const CollaRecord *record);
void summary_print(const Summary *summary, bool followed, double length_s, double peak);

#endif
