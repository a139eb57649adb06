#include "base/files.h"

#include "base/path.h"
#include "base/text.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

const char *files_join(Arena *arena, const char *referrer, const char *name)
{
    name = path_with_slashes(arena, name);
    if (!referrer || name[0] == '/') {
        return name;
    }
    return arena_format(arena, "%.*s%s", (int)(path_base_name(referrer) - referrer), referrer,
                        name);
}

static const char *identity_of(Arena *arena, const char *path)
{
    char *const copy = path_with_slashes(arena, text_repair(arena, path));
    path_normalize(copy);
    return copy;
}

static FileUse *find_use(const Files *files, const char *path)
{
    for (size_t i = 0; i < files->use_count; ++i) {
        if (strcmp(files->uses[i].path, path) == 0) {
            return &files->uses[i];
        }
    }
    FileUse *use = NULL;
    Arena scratch = {0};
    const char *const identity = files->sealed ? identity_of(&scratch, path) : NULL;
    for (size_t i = 0; identity && !use && i < files->use_count; ++i) {
        if (strcmp(files->uses[i].identity, identity) == 0) {
            use = &files->uses[i];
        }
    }
    arena_free(&scratch);
    return use;
}

static const char *find_packed(PathSearch *listed, Arena *arena, const char *folder,
                               const char *seen_from, const char *path)
{
    Arena scratch = {0};
    const char *const place = path_in_pack(&scratch, seen_from, path);
    const char *const copy =
        path_is_from_outside(place) ? arena_format(arena, "%s%s", folder, place) : NULL;
    arena_free(&scratch);
    return copy ? path_search(listed, arena, folder, copy) : NULL;
}

// A pack's own copy comes first, so that it plays the same wherever it lies.
static const char *search(const Files *files, PathSearch *listed, Arena *arena, const char *path)
{
    const char *const folder = files->score_folder ? files->score_folder : "";
    const char *found = path[0] == '/' ? find_packed(listed, arena, folder, "", path) : NULL;
    if (!found) {
        found = find_packed(listed, arena, folder, folder, path);
    }
    if (!found) {
        found = path_search(listed, arena, folder, path);
    }
    return found == path ? arena_format(arena, "%s", path) : found;
}

const char *files_find(Files *files, const char *path)
{
    const FileUse *const use = find_use(files, path);
    if (use) {
        return use->bytes || access(use->disk_path, F_OK) == 0 ? use->disk_path : NULL;
    }
    return files->sealed ? NULL : search(files, &files->search, &files->arena, path);
}

char *files_find_on_disk(const Files *files, Arena *arena, const char *path)
{
    const char *const found = search(files, &(PathSearch){0}, arena, path);
    return arena_format(arena, "%s", found ? found : path);
}

// NULL if `files` is sealed, and has no such use.
static FileUse *note_use(Files *files, const char *path, bool is_data)
{
    FileUse *use = find_use(files, path);
    if (files->sealed) {
        return use;
    }
    if (use) {
        use->is_data &= is_data;
        return use;
    }
    const char *const found = files_find(files, path);
    files_stand_in(files, path, found ? found : path);
    use = &files->uses[files->use_count - 1];
    use->is_data = is_data;
    return use;
}

const char *files_locate(Files *files, const char *path)
{
    const FileUse *const use = note_use(files, path, false);
    return use ? use->disk_path : ""; // no file has the empty name
}

void files_stand_in(Files *files, const char *path, const char *disk_path)
{
    const FileUse use = {.path = arena_copy_text(&files->arena, path, strlen(path)),
                         .disk_path = arena_copy_text(&files->arena, disk_path, strlen(disk_path)),
                         .identity = identity_of(&files->arena, path)};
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
    const char *const placeholder = path_explain_placeholder(bytes, *length_bytes);
    if (placeholder) {
        *problem = placeholder;
    }
    return placeholder ? NULL : bytes;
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
        *problem = errno == ENOENT ? path_explain_missing(arena, disk_path) : strerror(errno);
        return NULL;
    }
    Arena opened = {0};
    arena_on_free(&opened, close_descriptor,
                  (void *)(intptr_t)descriptor); // NOLINT(performance-no-int-to-ptr)
    char *const bytes = read_open_file(arena, descriptor, most_bytes, length_bytes, problem);
    arena_free(&opened);
    return bytes;
}

const char *files_read_used(Files *files, const char *path, bool is_data, size_t most_bytes,
                            size_t *length_bytes, const char **problem)
{
    FileUse *const use = note_use(files, path, is_data);
    if (!use || use->is_folder) {
        *problem = use ? "it is a folder" : strerror(ENOENT);
        return NULL;
    }
    if (!use->bytes) {
        use->bytes =
            files_read(&files->arena, use->disk_path, most_bytes, &use->length_bytes, problem);
    }
    *length_bytes = use->length_bytes;
    return use->bytes;
}

static int by_bytes(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static void close_folder(void *folder)
{
    closedir(folder);
}

static void read_names(FileUse *use, DIR *listing, Arena *arena)
{
    Arena scratch = {0};
    arena_on_free(&scratch, close_folder, listing);
    const char **names = NULL;
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        if (!path_is_clutter(entry->d_name)) {
            ARENA_APPEND(&scratch, names, count, path_compose(&scratch, entry->d_name));
        }
    }
    size_t length_bytes = 0;
    for (size_t i = 0; i < count; ++i) {
        length_bytes += strlen(names[i]) + 1;
    }
    if (count) {
        qsort(names, count, sizeof *names, by_bytes);
    }
    char *end = ARENA_NEW(arena, char, length_bytes + 1);
    use->bytes = end;
    use->length_bytes = length_bytes;
    use->is_folder = true;
    for (size_t i = 0; i < count; ++i) {
        end = stpcpy(stpcpy(end, names[i]), "/");
    }
    arena_free(&scratch);
}

const char *files_list(Files *files, const char *path, const char **problem)
{
    const FileUse *const known = find_use(files, path);
    if (known && known->is_folder) {
        return known->bytes;
    }
    const char *const found = files_find(files, path);
    struct stat status;
    if (!found || stat(found, &status) != 0 || !S_ISDIR(status.st_mode)) {
        *problem = strerror(found ? ENOTDIR : ENOENT);
        return NULL;
    }
    FileUse *const use = note_use(files, path, true);
    DIR *const listing = opendir(found);
    if (!listing) {
        *problem = strerror(errno);
        return NULL;
    }
    read_names(use, listing, &files->arena);
    return use->bytes;
}

void files_free(Files *files)
{
    Arena arena = files->arena; // which may hold `files` itself
    *files = (Files){0};
    arena_free(&arena);
}
