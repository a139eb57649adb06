// A score as JSON, for the monitor and the report to draw. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_IO_SCORE_JSON_H
#define COLLA_RUNTIME_IO_SCORE_JSON_H

#include "runtime/host/edition.h"

#include <stdio.h>

// Writes the Score of runtime/pages/shared.js.
void score_json_write(FILE *stream, const Edition *edition);

#endif
