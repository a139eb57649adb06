// Compares what a test case produced with what it expects. Each function writes the differences
// for a reader, and returns whether there were none. Thread: the main thread.
#ifndef COLLA_RUNTIME_CLI_CASES_COMPARE_H
#define COLLA_RUNTIME_CLI_CASES_COMPARE_H

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stdio.h>

typedef struct Tolerance {
    double time_s;       // of `time` and `onset`
    double value;        // of any other number in the trace
    double sample;       // of each sample
    double level_db;     // of each level
    const cJSON *types;  // the types of record that count; NULL for all
    const cJSON *ignore; // the fields that do not; may be NULL
} Tolerance;

// A field that an expected record leaves out is not compared.
bool compare_traces(const char *expected_path, const char *actual_path, const Tolerance *tolerance,
                    FILE *differences);

// Copies the records and fields that count.
bool compare_write_trace(const char *actual_path, const Tolerance *tolerance, FILE *to);

bool compare_sounds(const char *expected_path, const char *actual_path, const Tolerance *tolerance,
                    FILE *differences);

// Levels stand in for a sound that is too large to keep: the RMS of each channel in decibels, as a
// line of JSON for every quarter of a second.
bool compare_write_levels(const char *sound_path, FILE *to);

#endif
