// What `colla optimize` writes: the front as a table and as a plot, and a version as a score.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_CLI_OPTIMIZE_FINDINGS_H
#define COLLA_RUNTIME_CLI_OPTIMIZE_FINDINGS_H

#include "audio/optimize.h"

#include <stdio.h>

// `chosen` may be NULL.
void findings_table(FILE *out, const Model *model, const Front *front, const Version *chosen);
void findings_plot(FILE *out, const char *title, const Front *front, const Version *chosen);

// `text` as a string of the score language.
const char *findings_quoted(Arena *arena, const char *text);
// `score` followed by the declarations that make it this version.
const char *findings_score(Arena *arena, const char *score, const Model *model,
                           const Version *version);

#endif
