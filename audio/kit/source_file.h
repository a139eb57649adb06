// Reads a text file so that diagnostics can point into it. Thread: the loading thread.
#ifndef COLLA_AUDIO_KIT_SOURCE_FILE_H
#define COLLA_AUDIO_KIT_SOURCE_FILE_H

#include "base/diagnostics.h"
#include "base/files.h"
#include "base/text.h"

// On failure returns NULL and sets `problem`, as files_read does.
static inline const Source *source_file_read(Arena *arena, const char *path, const char *disk_path,
                                             const char **problem)
{
    enum { MAX_BYTES = 16 << 20 };
    Source *const source = ARENA_NEW(arena, Source, 1);
    size_t size = 0;
    const char *const bytes = files_read(arena, disk_path, MAX_BYTES, &size, problem);
    if (!bytes) {
        return NULL;
    }
    *problem = "it is not text";
    source->path = path;
    source->text = text_decode(arena, bytes, size, &source->length_bytes);
    return source->text ? source : NULL;
}

#endif
