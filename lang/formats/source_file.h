// Finds and reads the files that a score names. Thread: the loading thread.
#ifndef COLLA_LANG_FORMATS_SOURCE_FILE_H
#define COLLA_LANG_FORMATS_SOURCE_FILE_H

#include "base/files.h"

// Does not note the file as used.
bool source_file_exists(Files *files, const char *path);

// Both return NULL and set `problem` on failure. Text is decoded as base/text.h says.
const char *source_file_read(Files *files, const char *path, size_t *length_bytes,
                             const char **problem);
char *source_file_read_text(Arena *arena, Files *files, const char *path, size_t *length_bytes,
                            const char **problem);

// The same text for `a/../b` and `./b`. It does not look at the disk, so a replay agrees.
const char *source_file_identity(Arena *arena, const char *path);

#endif
