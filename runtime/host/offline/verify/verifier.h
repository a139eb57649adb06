// `replay --verify`: checks a replay against its recording. By the same Colla on the same processor
// every bit must be as it was; otherwise the tolerances of docs/recordings.md hold.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_VERIFY_VERIFIER_H
#define COLLA_RUNTIME_HOST_OFFLINE_VERIFY_VERIFIER_H

#include "runtime/files/recording/playback.h"
#include "runtime/realtime/processor.h"

typedef struct Verifier Verifier;

// Adds its queue to the processor, and lives in that one's arena. NULL after reporting an error.
Verifier *verifier_attach(Processor *processor, const Playback *playback, bool quiet,
                          Diagnostics *diagnostics);

// The replay has reached a checksum.
void verifier_check(Verifier *verifier, const Input *check);

// Compares nothing further, and judges. `whole` says that the recording's end was reached. Returns
// lines for the user, which last as long as `arena`; or NULL after reporting the differences.
const char *verifier_finish(Verifier *verifier, bool whole, Arena *arena);

#endif
