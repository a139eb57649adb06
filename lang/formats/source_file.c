#include "lang/formats/source_file.h"

#include "base/text.h"
#include "lang/limits.h"

#include <string.h>
#include <sys/stat.h>

bool source_file_exists(Files *files, const char *path)
{
    struct stat status;
    return stat(files->sealed ? files_locate(files, path) : path, &status) == 0 &&
           S_ISREG(status.st_mode);
}

char *source_file_read(Arena *arena, Files *files, const char *path, size_t *length_bytes,
                       const char **problem)
{
    return files_read(arena, files_locate(files, path), MAX_FILE_BYTES, length_bytes, problem);
}

char *source_file_read_text(Arena *arena, Files *files, const char *path, size_t *length_bytes,
                            const char **problem)
{
    size_t raw_bytes = 0;
    const char *const raw = source_file_read(arena, files, path, &raw_bytes, problem);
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

void path_normalize(char *path)
{
    char *const start = path + (path[0] == '/');
    char *end = start;
    uint32_t removable = 0;
    for (const char *part = start; *part; part += *part == '/') {
        const size_t length = strcspn(part, "/");
        const bool climbs = length == 2 && part[0] == '.' && part[1] == '.';
        if (climbs && removable) {
            --removable;
            while (end > start && *--end != '/') {
            }
        } else if (length > 1 || (length == 1 && part[0] != '.')) {
            removable += !climbs;
            if (end > start) {
                *end++ = '/';
            }
            memmove(end, part, length);
            end += length;
        }
        part += length;
    }
    *end = '\0';
}
