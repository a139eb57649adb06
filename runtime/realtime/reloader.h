// Puts a new engine in the place of the running one. A loading thread fast-forwards it to the
// present place and offers it; the audio thread only swaps it in.
#ifndef COLLA_RUNTIME_REALTIME_RELOADER_H
#define COLLA_RUNTIME_REALTIME_RELOADER_H

#include "runtime/realtime/processor.h"

typedef struct Reloader Reloader;

// Main thread, before the audio thread starts. The processor allows heirs.
Reloader *reloader_new(Arena *arena, Processor *processor);

// One loading thread. False for a score that ends before the present place, as one does that is
// only half saved.
bool reloader_keeps_place(const Reloader *reloader, const LoadedScore *score);

// One loading thread. Takes the engine, and waits until the old one has faded out and is freed.
// False if it was cancelled first.
bool reloader_hand_over(Reloader *reloader, Engine *engine);

// Audio thread, as each cycle begins.
void reloader_cycle(Reloader *reloader);

// Main thread, once the audio thread has stopped: ends that wait.
void reloader_cancel(Reloader *reloader);
// Main thread, once the loading thread has stopped too.
void reloader_close(Reloader *reloader);

#endif
