// What a run says on standard error: diagnostics, one line of status that rewrites itself, and the
// closing summary. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_IO_TERMINAL_H
#define COLLA_RUNTIME_IO_TERMINAL_H

#include "base/diagnostics.h"
#include "runtime/colla.h"

// Diagnostics that are printed. Each thread needs its own.
Diagnostics terminal_diagnostics(void);

// Shows `line` in place of the last one, cut to the width, if standard error is a terminal.
void terminal_status(const char *line);

// A record's atoms as one line of words, cut to fit.
void terminal_words(const CollaRecord *record, char *text, size_t size_bytes);

// Prints those words on standard output.
void terminal_print(const CollaRecord *message);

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
