#include "runtime/files/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *base_name(const char *path)
{
    const char *const slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool stat_folder_of(const char *path, struct stat *status)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", (int)(base_name(path) - path), path);
    return stat(folder, status) == 0;
}

static bool is_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool output_is_same_file(const char *path, const char *other)
{
    struct stat a;
    struct stat b;
    if (strcmp(path, "-") == 0 || strcmp(other, "-") == 0) {
        return strcmp(path, other) == 0;
    }
    if (stat(path, &a) == 0 && stat(other, &b) == 0) {
        return S_ISREG(a.st_mode) && is_same(&a, &b);
    }
    if (strcmp(base_name(path), base_name(other)) != 0) {
        return false;
    }
    return stat_folder_of(path, &a) && stat_folder_of(other, &b) && is_same(&a, &b);
}

static bool fail(OutputFile *file, Diagnostics *diagnostics)
{
    diagnostics_file_error(diagnostics, file->path, "cannot write: %s", strerror(errno));
    output_discard(file);
    return false;
}

static FILE *open_temporary(OutputFile *file, mode_t mode)
{
    const char *const name = base_name(file->final_path);
    for (uint32_t attempt = 0; attempt < 100; ++attempt) {
        snprintf(file->temporary_path, PATH_MAX, "%.*s.%.100s.%d-%u.part",
                 (int)(name - file->final_path), file->final_path, name, getpid(), attempt);
        const int descriptor =
            open(file->temporary_path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (descriptor >= 0) {
            return fdopen(descriptor, "w+b");
        }
        if (errno != EEXIST) {
            break;
        }
    }
    file->temporary_path[0] = '\0';
    return NULL;
}

bool output_open(OutputFile *file, const char *path, Diagnostics *diagnostics)
{
    *file = (OutputFile){.path = path};
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    if (strcmp(path, "-") == 0) {
        file->path = "standard output";
        file->stream = stdout;
    } else if (exists && !S_ISREG(status.st_mode)) {
        file->stream = fopen(path, "wbe");
    } else if (exists) {
        // Through a link, the file that it leads to is the one to replace.
        if (access(path, W_OK) == 0 && realpath(path, file->final_path)) {
            file->stream = open_temporary(file, status.st_mode & 0777U);
        }
    } else if (errno == ENOENT && base_name(path)[0]) {
        snprintf(file->final_path, PATH_MAX, "%s", path);
        file->stream = open_temporary(file, 0666);
    }
    return file->stream ? true : fail(file, diagnostics);
}

bool output_publish(OutputFile *file, Diagnostics *diagnostics)
{
    if (file->temporary_path[0] && rename(file->temporary_path, file->final_path) != 0) {
        return fail(file, diagnostics);
    }
    file->temporary_path[0] = '\0';
    return true;
}

bool output_flush(OutputFile *file, Diagnostics *diagnostics)
{
    errno = ENOSPC; // the likely cause of an earlier failure, whose errno is gone
    return !file->stream || (fflush(file->stream) == 0 && !ferror(file->stream)) ||
           fail(file, diagnostics);
}

bool output_commit(OutputFile *file, Diagnostics *diagnostics)
{
    if (!output_flush(file, diagnostics) || !output_publish(file, diagnostics)) {
        return false;
    }
    output_discard(file);
    return true;
}

bool output_copy(FILE *to, const char *path)
{
    FILE *const from = fopen(path, "rbe");
    if (!from) {
        return false;
    }
    char bytes[1 << 16];
    for (size_t length; (length = fread(bytes, 1, sizeof bytes, from)) > 0;) {
        fwrite(bytes, 1, length, to);
    }
    const bool read = !ferror(from);
    fclose(from);
    return read;
}

void output_discard(OutputFile *file)
{
    if (file->stream && file->stream != stdout) {
        fclose(file->stream);
    }
    if (file->temporary_path[0]) {
        unlink(file->temporary_path);
    }
    file->stream = NULL;
    file->temporary_path[0] = '\0';
}
