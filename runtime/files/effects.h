// Does the work that a score requests: writing files and running commands.
// Thread: one at a time, not the audio thread.
#ifndef COLLA_RUNTIME_FILES_EFFECTS_H
#define COLLA_RUNTIME_FILES_EFFECTS_H

#include "base/diagnostics.h"
#include "runtime/files/spared.h"
#include "runtime/realtime/settings.h"

typedef struct Effects {
    const Settings *settings;
    const Spared *spared; // the run's own inputs and outputs
    Diagnostics *diagnostics;
} Effects;

// Ignores all other records. What fails gives a warning. A live run waits for no command.
void effects_serve(const Effects *effects, const CollaRecord *request);

#endif
