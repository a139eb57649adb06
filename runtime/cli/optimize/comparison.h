// Plays a version of a score beside the original, to see what it really saves and loses.
// Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_CLI_OPTIMIZE_COMPARISON_H
#define COLLA_RUNTIME_CLI_OPTIMIZE_COMPARISON_H

#include "runtime/host/profile.h"

typedef struct Comparison {
    double cost;     // as a share of the original's
    double distance; // NaN if the original is silent
    uint32_t lag_frames;
} Comparison;

// The graphs get about `budget_s` of processor time in all. Returns false after reporting an error.
bool comparison_make(Comparison *comparison, const ProfileOptions *original,
                     const char *version_text, double budget_s, Diagnostics *diagnostics);

#endif
