// Prepares a processor's seeks on a thread of its own, whoever has asked for them. The audio thread
// only lets the heir take over, by an input that a recording keeps.
#ifndef COLLA_RUNTIME_REALTIME_SEEKER_H
#define COLLA_RUNTIME_REALTIME_SEEKER_H

#include "runtime/realtime/processor.h"

typedef struct Seeker Seeker;

// Main thread, before the audio thread starts. The processor allows heirs, and its engine has a
// spare. From here on no seek is made at once. NULL after reporting an error.
Seeker *seeker_start(Arena *arena, Processor *processor, Diagnostics *diagnostics);

// Audio thread, around each cycle.
void seeker_begin_cycle(Seeker *seeker, uint32_t frames);
void seeker_end_cycle(Seeker *seeker);

// Main thread, once the audio thread has stopped. Accepts NULL.
void seeker_stop(Seeker *seeker);

#endif
