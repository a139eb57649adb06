// The files that a run uses, which no output may overwrite, and those that its score has saved.
// Thread: one at a time adds, as a reload does, and one notes what is saved; any other but the
// audio thread may ask meanwhile.
#ifndef COLLA_RUNTIME_FILES_SPARED_H
#define COLLA_RUNTIME_FILES_SPARED_H

#include "base/diagnostics.h"
#include "base/files.h"

#include <stdatomic.h>

typedef struct SparedFile SparedFile;

typedef struct SparedList {
    Arena arena;
    const SparedFile *_Atomic newest;
    _Atomic size_t count;
} SparedList;

// A zeroed Spared is empty.
typedef struct Spared {
    SparedList used, data, saved;
} Spared;

typedef enum FileRole {
    ROLE_NONE,
    ROLE_DATA, // the score has only loaded it, and may itself save it again
    ROLE_USED
} FileRole;

// Whether two paths name one file, or would once it is made.
bool file_is_same(const char *path, const char *other);
// Changes when the file does; 0 if there is none.
uint64_t file_stamp(const char *path);

void spared_add(Spared *spared, const char *path);
void spared_add_all(Spared *spared, const Files *files);
// By any name or link.
FileRole spared_role(const Spared *spared, const char *path);

// Before the score first writes the file.
void spared_note_saving(Spared *spared, const char *path);
// As file_stamp, but it stands still once the score saves the file: that is no reason to reload.
uint64_t spared_stamp(const Spared *spared, const char *path);

void spared_free(Spared *spared);

#endif
