#include "base/os/file.h"

#include "base/os/system.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int os_temporary_file(const void *bytes, size_t size_bytes)
{
    const int descriptor = system_unnamed_file();
    if (descriptor >= 0 && pwrite(descriptor, bytes, size_bytes, 0) != (ssize_t)size_bytes) {
        close(descriptor);
        errno = ENOSPC;
        return -1;
    }
    return descriptor;
}

const char *os_temporary_folder(void)
{
    const char *const folder = getenv("TMPDIR");
    return folder && folder[0] == '/' ? folder : "/tmp";
}

bool os_cache_path(const char *name, bool to_write, char path[PATH_MAX])
{
    const char *const cache = getenv("XDG_CACHE_HOME");
    const bool is_named = cache && cache[0] == '/';
    const char *const root = is_named ? cache : getenv("HOME");
    if (!root || root[0] != '/' ||
        snprintf(path, PATH_MAX, "%s%s/colla/%s", root, is_named ? "" : "/.cache", name) >=
            PATH_MAX) {
        return false;
    }
    for (char *slash = path; to_write && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, S_IRWXU);
        *slash = '/';
    }
    return true;
}
