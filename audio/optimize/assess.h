// The cost and the quality of a version, in time linear in the model.
// Thread: one at a time for each Assessor.
#ifndef COLLA_AUDIO_OPTIMIZE_ASSESS_H
#define COLLA_AUDIO_OPTIMIZE_ASSESS_H

#include "audio/optimize.h"

typedef struct Assessor {
    const Model *model;
    double original_cost;
    // For each node, the share of each band's power that is still right, and its error of phase.
    double (*kept)[MODEL_BANDS];
    double *phases;
    uint8_t *resampled; // for each outlet, the levels that it is resampled to
    uint32_t *lags;     // for each node, how late its input is, in frames
} Assessor;

Assessor assessor_make(const Model *model, Arena *arena);
void assessor_run(const Assessor *assessor, Version *version);

#endif
