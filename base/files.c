#include "base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

const char *files_join(Arena *arena, const char *referrer, const char *name)
{
    const char *const slash = referrer && name[0] != '/' ? strrchr(referrer, '/') : NULL;
    if (!slash) {
        return arena_format(arena, "%s", name);
    }
    return arena_format(arena, "%.*s%s", (int)(slash + 1 - referrer), referrer, name);
}

const char *files_locate(Files *files, const char *path)
{
    for (size_t i = 0; i < files->use_count; ++i) {
        if (strcmp(files->uses[i].path, path) == 0) {
            return files->uses[i].disk_path;
        }
    }
    if (files->sealed) {
        return ""; // no file has the empty name
    }
    files_stand_in(files, path, path);
    return files->uses[files->use_count - 1].disk_path;
}

void files_stand_in(Files *files, const char *path, const char *disk_path)
{
    const FileUse use = {arena_copy_text(&files->arena, path, strlen(path)),
                         arena_copy_text(&files->arena, disk_path, strlen(disk_path))};
    ARENA_APPEND(&files->arena, files->uses, files->use_count, use);
}

static char *read_open_file(Arena *arena, int descriptor, size_t most_bytes, size_t *length_bytes,
                            const char **problem)
{
    struct stat status;
    if (fstat(descriptor, &status) != 0) {
        *problem = strerror(errno);
        return NULL;
    }
    if (!S_ISREG(status.st_mode)) {
        *problem = S_ISDIR(status.st_mode) ? "it is a folder" : "it is not an ordinary file";
        return NULL;
    }
    const size_t size_bytes = (size_t)status.st_size;
    if (size_bytes > most_bytes) {
        *problem = arena_format(arena, "it is larger than the limit of %zu MiB", most_bytes >> 20U);
        return NULL;
    }
    char *const bytes = ARENA_NEW(arena, char, size_bytes + 1);
    *length_bytes = 0;
    while (*length_bytes < size_bytes) {
        const ssize_t got = read(descriptor, bytes + *length_bytes, size_bytes - *length_bytes);
        if (got == 0) {
            break;
        }
        if (got < 0 && errno != EINTR) {
            *problem = strerror(errno);
            return NULL;
        }
        *length_bytes += got > 0 ? (size_t)got : 0;
    }
    return bytes;
}

static void close_descriptor(void *descriptor)
{
    close((int)(intptr_t)descriptor);
}

char *files_read(Arena *arena, const char *disk_path, size_t most_bytes, size_t *length_bytes,
                 const char **problem)
{
    // Without O_NONBLOCK, opening a named pipe would wait for ever.
    const int descriptor = open(disk_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) {
        *problem = strerror(errno);
        return NULL;
    }
    Arena opened = {0};
    arena_on_free(&opened, close_descriptor,
                  (void *)(intptr_t)descriptor); // NOLINT(performance-no-int-to-ptr)
    char *const bytes = read_open_file(arena, descriptor, most_bytes, length_bytes, problem);
    arena_free(&opened);
    return bytes;
}

void files_free(Files *files)
{
    Arena arena = files->arena; // which may hold `files` itself
    *files = (Files){0};
    arena_free(&arena);
}
