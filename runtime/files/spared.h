// The files that a run has read, which no output may overwrite. A reload adds to them.
// Thread: one at a time adds; any other but the audio thread may ask meanwhile.
#ifndef COLLA_RUNTIME_FILES_SPARED_H
#define COLLA_RUNTIME_FILES_SPARED_H

#include "base/diagnostics.h"
#include "base/files.h"

#include <stdatomic.h>

typedef struct SparedFile SparedFile;

// A zeroed Spared is empty.
typedef struct Spared {
    Arena arena;
    const SparedFile *_Atomic newest;
} Spared;

void spared_add(Spared *spared, const char *path);
void spared_add_all(Spared *spared, const Files *files);

// Reports an error and returns false if `path` is one of them, by any name.
bool spared_allow_output(const Spared *spared, const char *path, Diagnostics *diagnostics);

// A number that changes when the file does, but not when the score itself saves it.
uint64_t spared_stamp(const Spared *spared, const char *path);

void spared_free(Spared *spared);

#endif
