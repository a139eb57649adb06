#include "runtime/files/spared.h"

#include "base/os/file.h"
#include "base/path.h"

#include <stdio.h>
#include <string.h>

// Constant once it is listed, so the list needs no lock.
struct SparedFile {
    const char *path;
    uint64_t stamp; // when it was listed
    const SparedFile *older;
};

static bool stat_folder_of(const char *path, struct stat *status)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", (int)(path_base_name(path) - path), path);
    return stat(folder, status) == 0;
}

static bool is_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool file_is_same(const char *path, const char *other)
{
    struct stat a;
    struct stat b;
    if (strcmp(path, "-") == 0 || strcmp(other, "-") == 0) {
        return strcmp(path, other) == 0;
    }
    if (stat(path, &a) == 0 && stat(other, &b) == 0) {
        return S_ISREG(a.st_mode) && is_same(&a, &b);
    }
    if (strcmp(path_base_name(path), path_base_name(other)) != 0) {
        return false;
    }
    return stat_folder_of(path, &a) && stat_folder_of(other, &b) && is_same(&a, &b);
}

uint64_t file_stamp(const char *path)
{
    struct stat status = {0};
    stat(path, &status);
    return os_modified_ns(&status) + (uint64_t)status.st_size * 31 + status.st_ino * 8191;
}

static void add(SparedList *list, const char *path)
{
    const SparedFile *const newest = atomic_load(&list->newest);
    for (const SparedFile *file = newest; file; file = file->older) {
        if (strcmp(file->path, path) == 0) {
            return;
        }
    }
    SparedFile *const file = ARENA_NEW(&list->arena, SparedFile, 1);
    *file = (SparedFile){arena_format(&list->arena, "%s", path), file_stamp(path), newest};
    atomic_store(&list->newest, file);
    atomic_fetch_add(&list->count, 1);
}

// The oldest that is the same file, or NULL.
static const SparedFile *find(const SparedList *list, const char *path)
{
    const SparedFile *found = NULL;
    for (const SparedFile *file = atomic_load(&list->newest); file; file = file->older) {
        if (strcmp(path, file->path) == 0 || file_is_same(path, file->path)) {
            found = file;
        }
    }
    return found;
}

void spared_add(Spared *spared, const char *path)
{
    add(&spared->used, path);
}

void spared_add_all(Spared *spared, const Files *files)
{
    for (size_t i = 0; i < files->use_count; ++i) {
        if (!files->uses[i].is_folder) {
            add(files->uses[i].is_data ? &spared->data : &spared->used, files->uses[i].disk_path);
        }
    }
}

FileRole spared_role(const Spared *spared, const char *path)
{
    if (find(&spared->used, path)) {
        return ROLE_USED;
    }
    return find(&spared->data, path) ? ROLE_DATA : ROLE_NONE;
}

void spared_note_saving(Spared *spared, const char *path)
{
    add(&spared->saved, path);
}

uint64_t spared_stamp(const Spared *spared, const char *path)
{
    // In this order, since the score may be saving it now.
    const uint64_t stamp = file_stamp(path);
    const SparedFile *const saved = find(&spared->saved, path);
    return saved && !find(&spared->used, path) ? saved->stamp : stamp;
}

void spared_free(Spared *spared)
{
    SparedList *const lists[] = {&spared->used, &spared->data, &spared->saved};
    for (size_t i = 0; i < sizeof lists / sizeof(SparedList *); ++i) {
        atomic_store(&lists[i]->newest, NULL);
        arena_free(&lists[i]->arena);
    }
}
