// The one door through which a score's files are found: includes, sounds, Faust sources, data.
// It takes names as a Mac or Windows would, and knows where a pack keeps what came from elsewhere.
// It keeps the list of them, so that a recording or a pack can store them and a replay can stand
// its copies in for them. Thread: the loading thread.
#ifndef COLLA_BASE_FILES_H
#define COLLA_BASE_FILES_H

#include "base/path_search.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct FileUse {
    const char *path;      // as the score names it, joined to the folder of the naming file
    const char *disk_path; // what to open
    const char *identity;  // the same for every spelling of `path` that a recording may have
    // What was read, if files_read_used or files_list did it. The file may have changed since.
    const char *bytes;
    size_t length_bytes;
    bool is_folder;
    bool is_data; // the score only reads it as it runs, and may save it again
} FileUse;

// A zeroed Files is ready for use.
typedef struct Files {
    Arena arena;
    FileUse *uses;
    size_t use_count;
    bool sealed;              // only the uses exist, as in a replay or for a second engine
    const char *score_folder; // empty, or ending in a slash; NULL until a score is loaded
    PathSearch search;
} Files;

// `name` as seen from the folder of the file `referrer`, with slashes. An absolute name is not
// joined.
const char *files_join(Arena *arena, const char *referrer, const char *name);

// The paths that these two return live as long as `files`.

// What to open for `path`, or NULL if there is nothing. Does not note it as used.
const char *files_find(Files *files, const char *path);
// Notes that the score uses `path`, even if it is missing, and returns the path to open.
const char *files_locate(Files *files, const char *path);

// For what no recording holds, even if `files` is sealed: what to open, or else `path`.
char *files_find_on_disk(const Files *files, Arena *arena, const char *path);

void files_stand_in(Files *files, const char *path, const char *disk_path);

// Reads a regular file whole and adds a NUL. On failure returns NULL and sets `problem` to a phrase
// that can follow the file's name.
char *files_read(Arena *arena, const char *disk_path, size_t most_bytes, size_t *length_bytes,
                 const char **problem);

// Locates and reads a file, once: all who ask get the same bytes. Fails as files_read does.
const char *files_read_used(Files *files, const char *path, bool is_data, size_t most_bytes,
                            size_t *length_bytes, const char **problem);
// The same for a folder: its names but for the clutter, composed, in order, each ending in '/'.
const char *files_list(Files *files, const char *path, const char **problem);

void files_free(Files *files);

#endif
