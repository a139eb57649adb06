// An invented musician, who plays a score as MIDI with rubato and with missed and wrong notes.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_PERFORMER_H
#define COLLA_RUNTIME_HOST_OFFLINE_PERFORMER_H

#include "base/exchange/events.h"
#include "runtime/files/take.h"

// Fills a closed take. The same seed gives the same performance.
void performer_play(Take *take, const WrittenEvent *events, uint32_t event_count, uint64_t seed,
                    double rate_hz);

#endif
