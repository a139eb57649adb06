// The one door through which a score's files are found: includes, sounds, Faust sources, data.
// It keeps the list of them, so that a recording can store them and a replay can stand its copies
// in for them. Thread: the loading thread.
#ifndef COLLA_BASE_FILES_H
#define COLLA_BASE_FILES_H

#include "base/arena.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct FileUse {
    const char *path;      // as the score names it, joined to the folder of the naming file
    const char *disk_path; // what to open
} FileUse;

// A zeroed Files is ready for use.
typedef struct Files {
    Arena arena;
    FileUse *uses;
    size_t use_count;
    bool sealed; // only the stand-ins exist, as in a replay
} Files;

// `name` as seen from the folder of the file `referrer`. An absolute name stays as it is.
const char *files_join(Arena *arena, const char *referrer, const char *name);

// Notes that the score uses `path`, and returns the path to open, which lives as long as `files`.
const char *files_locate(Files *files, const char *path);

void files_stand_in(Files *files, const char *path, const char *disk_path);

// Reads a regular file whole and adds a NUL. On failure returns NULL and sets `problem` to a phrase
// that can follow the file's name.
char *files_read(Arena *arena, const char *disk_path, size_t most_bytes, size_t *length_bytes,
                 const char **problem);

void files_free(Files *files);

#endif
