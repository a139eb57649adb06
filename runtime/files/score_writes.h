// The files that a score writes. Each is replaced as any other output is, by its first text, and
// then grows in place. Thread: one at a time, not the audio thread.
#ifndef COLLA_RUNTIME_FILES_SCORE_WRITES_H
#define COLLA_RUNTIME_FILES_SCORE_WRITES_H

#include "runtime/files/spared.h"
#include "runtime/realtime/settings.h"

typedef struct WrittenFile WrittenFile;

// Zero it, and set what comes before the arena.
typedef struct ScoreWrites {
    const Settings *settings;
    const char *score_folder; // empty, or ending in a slash
    Spared *spared;
    bool force;
    Diagnostics *diagnostics; // what fails gives a warning

    Arena arena;
    WrittenFile *files;
    size_t file_count;
} ScoreWrites;

// Takes the requests to create, to append to and to close a file.
void score_writes_serve(ScoreWrites *writes, const CollaRecord *request);

// Makes the files that are open and still empty, for others to see.
void score_writes_settle(ScoreWrites *writes);

// Settles them, and frees it.
void score_writes_end(ScoreWrites *writes);

#endif
