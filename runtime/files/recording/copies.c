#include "runtime/files/recording/copies.h"

#include "base/os/file.h"
#include "base/path.h"
#include "runtime/files/output_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { MAX_NAME_BYTES = 100, TRUSTED_DATE_BYTES = 16 << 20 };

static const char *own_name(Arena *arena, const FileUse *use, size_t index)
{
    const char *const base = path_base_name(use->path);
    const size_t length = strlen(base);
    char *const name = arena_format(arena, "%zu-%s", index,
                                    base + (length > MAX_NAME_BYTES ? length - MAX_NAME_BYTES : 0));
    // Every system and every stick keeps such a name as it is.
    for (char *at = name; *at; ++at) {
        if ((uint8_t)*at < ' ' || (uint8_t)*at > '~' || strchr("\\:*?\"<>|", *at)) {
            *at = '_';
        }
    }
    return name;
}

static bool have_same_bytes(FILE *original, const char *path)
{
    FILE *const copy = fopen(path, "rbe");
    char bytes[2][1 << 14];
    bool same = copy != NULL;
    rewind(original);
    for (size_t length = 1; same && length > 0;) {
        length = fread(bytes[0], 1, sizeof bytes[0], original);
        same = fread(bytes[1], 1, sizeof bytes[1], copy) == length &&
               memcmp(bytes[0], bytes[1], length) == 0;
    }
    if (copy) {
        fclose(copy);
    }
    return same;
}

typedef struct Original {
    FILE *stream;
    int64_t size_bytes;
    uint64_t modified_ns; // 0 for what is in memory
    const char *name;     // that its copy would have, from the dash on
} Original;

// A copy has its original's date, so that a long sound need not be read again at every save.
static bool is_copy(const Original *original, const char *path, const char *name)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        status.st_size != original->size_bytes) {
        return false;
    }
    const bool is_dated_alike = os_modified_ns(&status) == original->modified_ns &&
                                strcmp(name + strspn(name, "0123456789"), original->name) == 0;
    return (is_dated_alike && status.st_size >= TRUSTED_DATE_BYTES) ||
           have_same_bytes(original->stream, path);
}

static const char *find_earlier(const char *folder, uint32_t score_number, const Original *original,
                                Arena *arena)
{
    char name[NAME_MAX + 32] = "";
    for (uint32_t number = score_number; number-- > 0 && !name[0];) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/score-%u", folder, number);
        DIR *const listing = opendir(path);
        for (const struct dirent *entry; listing && !name[0] && (entry = readdir(listing));) {
            snprintf(path, sizeof path, "%s/score-%u/%s", folder, number, entry->d_name);
            if (entry->d_name[0] != '.' && is_copy(original, path, entry->d_name)) {
                snprintf(name, sizeof name, "score-%u/%s", number, entry->d_name);
            }
        }
        if (listing) {
            closedir(listing);
        }
    }
    return name[0] ? arena_format(arena, "%s", name) : NULL;
}

static bool copy_file(const Original *original, const char *from, const char *to,
                      Diagnostics *diagnostics)
{
    enum { NS_PER_S = 1000000000 };
    OutputFile copy;
    if (!output_open(&copy, &(OutputRequest){.path = to}, diagnostics)) {
        return false;
    }
    rewind(original->stream);
    if (!output_copy_stream(copy.stream, original->stream)) {
        diagnostics_file_error(diagnostics, from, "cannot read: %s", strerror(errno));
        output_discard(&copy);
        return false;
    }
    const struct timespec date = {(time_t)(original->modified_ns / NS_PER_S),
                                  (long)(original->modified_ns % NS_PER_S)};
    const bool copied = output_commit(&copy, diagnostics);
    if (original->modified_ns) {
        utimensat(AT_FDCWD, to, (struct timespec[]){date, date}, 0);
    }
    return copied;
}

static bool make_empty_file(const char *path)
{
    const int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return descriptor >= 0 && close(descriptor) == 0;
}

// A score can only list a folder, so the names in it are all that a copy needs.
static bool copy_names(const char *names, const char *to, Arena *arena, Diagnostics *diagnostics)
{
    bool copied = mkdir(to, 0777) == 0;
    for (const char *name = names; copied && *name; name = strchr(name, '/') + 1) {
        copied =
            make_empty_file(arena_format(arena, "%s/%.*s", to, (int)strcspn(name, "/"), name)) ||
            errno == EEXIST;
    }
    if (!copied) {
        diagnostics_file_error(diagnostics, to, "cannot write: %s", strerror(errno));
    }
    return copied;
}

// What was read, where that is known: the score itself may have saved the file since.
static Original open_original(const FileUse *use, const struct stat *status, const char *name)
{
    Original original = {.name = strchr(name, '-')};
    if (use->bytes) {
        original.size_bytes = (int64_t)use->length_bytes;
        original.stream = use->length_bytes ? fmemopen((void *)use->bytes, use->length_bytes, "r")
                                            : fopen("/dev/null", "re");
    } else {
        original.size_bytes = status->st_size;
        original.modified_ns = os_modified_ns(status);
        original.stream = fopen(use->disk_path, "rbe");
    }
    return original;
}

bool copies_store(const char *folder, const LoadedScore *score, size_t index, const char **name,
                  Arena *arena, Diagnostics *diagnostics)
{
    const FileUse *const use = &score->files.uses[index];
    struct stat status = {0};
    *name = NULL;
    if (!use->bytes && (stat(use->disk_path, &status) != 0 || !S_ISREG(status.st_mode))) {
        return true;
    }
    *name = own_name(arena, use, index);
    const char *const to = copies_path(folder, score->number, *name, arena);
    if (use->is_folder) {
        return copy_names(use->bytes, to, arena, diagnostics);
    }
    const Original original = open_original(use, &status, *name);
    if (!original.stream) {
        diagnostics_file_error(diagnostics, use->disk_path, "cannot read: %s", strerror(errno));
        return false;
    }
    const char *const earlier = find_earlier(folder, score->number, &original, arena);
    const bool stored = earlier || copy_file(&original, use->disk_path, to, diagnostics);
    fclose(original.stream);
    if (earlier) {
        *name = earlier;
    }
    return stored;
}

const char *copies_path(const char *folder, uint32_t score_number, const char *name, Arena *arena)
{
    static const char prefix[] = "score-";
    const char *const slash = strchr(name, '/');
    const char *const base = slash ? slash + 1 : name;
    if (base[0] == '.' || strchr(base, '/')) {
        return NULL;
    }
    if (!slash) {
        return arena_format(arena, "%s/score-%u/%s", folder, score_number, name);
    }
    const bool is_earlier =
        strncmp(name, prefix, strlen(prefix)) == 0 &&
        name + strlen(prefix) + strspn(name + strlen(prefix), "0123456789") == slash;
    return is_earlier ? arena_format(arena, "%s/%s", folder, name) : NULL;
}
