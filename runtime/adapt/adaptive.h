// `--adaptive`: under overload, a live run switches to cheaper versions of its graph. Each switch
// is an input, so the trace shows it and a replay repeats it. Each function names its thread.
#ifndef COLLA_RUNTIME_ADAPT_ADAPTIVE_H
#define COLLA_RUNTIME_ADAPT_ADAPTIVE_H

#include "runtime/host/run.h"

// Loading thread. If the run is adaptive, measures the edition's graph and prepares its versions.
void adaptive_prepare(const Run *run, Edition *edition, Diagnostics *diagnostics);

// Audio thread. Call it before each span of a cycle that began at `begin_s`, and after the last.
// Returns how many frames may run before the next call.
uint32_t adaptive_steer(Stage *stage, double begin_s, uint32_t done_frames, uint32_t cycle_frames);

// Audio thread. Hands an INPUT_QUALITY to the engine.
void adaptive_apply(Colla *engine, const Input *input);

#endif
