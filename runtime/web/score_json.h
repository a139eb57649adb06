// A score as JSON, for the monitor and the report to draw. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_WEB_SCORE_JSON_H
#define COLLA_RUNTIME_WEB_SCORE_JSON_H

#include "runtime/engine/loaded_score.h"

#include <stdio.h>

// Writes the Score of runtime/web/pages/shared.js.
void score_json_write(FILE *stream, const LoadedScore *score);

#endif
