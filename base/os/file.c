#include "base/os/file.h"

#include "base/os/system.h"

#include <errno.h>
#include <stdlib.h>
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
