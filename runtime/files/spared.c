#include "runtime/files/spared.h"

#include "base/os/file.h"
#include "runtime/files/output_file.h"

#include <string.h>
#include <unistd.h>

// Constant once it is listed, so the list needs no lock.
struct SparedFile {
    const char *path;
    const SparedFile *older;
};

void spared_add(Spared *spared, const char *path)
{
    const SparedFile *const newest = atomic_load(&spared->newest);
    for (const SparedFile *file = newest; file; file = file->older) {
        if (strcmp(file->path, path) == 0) {
            return;
        }
    }
    SparedFile *const file = ARENA_NEW(&spared->arena, SparedFile, 1);
    *file = (SparedFile){arena_format(&spared->arena, "%s", path), newest};
    atomic_store(&spared->newest, file);
}

void spared_add_all(Spared *spared, const Files *files)
{
    for (size_t i = 0; i < files->use_count; ++i) {
        spared_add(spared, files->uses[i].disk_path);
    }
}

bool spared_allow_output(const Spared *spared, const char *path, Diagnostics *diagnostics)
{
    for (const SparedFile *file = atomic_load(&spared->newest); file; file = file->older) {
        if (access(file->path, F_OK) == 0 && output_is_same_file(path, file->path)) {
            diagnostics_file_error(diagnostics, path,
                                   "this is an input of the run, and is not overwritten; "
                                   "choose another name for the output");
            return false;
        }
    }
    return true;
}

uint64_t spared_stamp(const Spared *spared, const char *path)
{
    (void)spared;
    struct stat status = {0};
    stat(path, &status);
    return os_modified_ns(&status) + (uint64_t)status.st_size * 31 + status.st_ino * 8191;
}

void spared_free(Spared *spared)
{
    atomic_store(&spared->newest, NULL);
    arena_free(&spared->arena);
}
