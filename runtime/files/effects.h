// Does the work that a score requests: writing files and running commands.
// Thread: one at a time, not the audio thread.
#ifndef COLLA_RUNTIME_FILES_EFFECTS_H
#define COLLA_RUNTIME_FILES_EFFECTS_H

#include "runtime/files/score_writes.h"

// Ignores all other records. What fails gives a warning. A live run waits for no command.
void effects_serve(ScoreWrites *writes, const CollaRecord *request);

#endif
