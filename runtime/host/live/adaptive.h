// `--adaptive`: under overload, a live run switches to cheaper versions of its graph. Each switch
// is an input, so the trace shows it and a replay repeats it. Each function names its thread.
#ifndef COLLA_RUNTIME_HOST_LIVE_ADAPTIVE_H
#define COLLA_RUNTIME_HOST_LIVE_ADAPTIVE_H

#include "runtime/realtime/processor.h"

// Loading thread, before the engine is heard. If it is switchable, measures its graph on another
// engine, and prepares its versions and its spare's.
void adaptive_prepare(Engine *engine, bool quiet, Diagnostics *diagnostics);

// Audio thread. Call it before each part of a cycle that began at `begin_s`, and after the last.
// Returns how many frames may run before the next call.
uint32_t adaptive_steer(Processor *processor, double begin_s, uint32_t done_frames,
                        uint32_t cycle_frames);

#endif
