#include "lang/formats/source_file.h"

#include "base/path.h"
#include "base/text.h"
#include "lang/limits.h"

#include <string.h>
#include <sys/stat.h>

bool source_file_exists(Files *files, const char *path)
{
    struct stat status;
    const char *const found = files_find(files, path);
    // One that was read and is gone now still counts.
    return found && (stat(found, &status) != 0 || S_ISREG(status.st_mode));
}

const char *source_file_read(Files *files, const char *path, size_t *length_bytes,
                             const char **problem)
{
    return files_read_used(files, path, false, MAX_FILE_BYTES, length_bytes, problem);
}

char *source_file_read_text(Arena *arena, Files *files, const char *path, size_t *length_bytes,
                            const char **problem)
{
    size_t raw_bytes = 0;
    const char *const raw = source_file_read(files, path, &raw_bytes, problem);
    char *const text = raw ? text_decode(arena, raw, raw_bytes, length_bytes) : NULL;
    if (raw && !text) {
        *problem = "it is not a text file";
    }
    return text;
}

const char *source_file_identity(Arena *arena, const char *path)
{
    char *const copy = arena_copy_text(arena, path, strlen(path));
    path_normalize(copy);
    return copy;
}
