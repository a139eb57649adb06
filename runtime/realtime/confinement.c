#include "runtime/realtime/confinement.h"

#include <stdio.h>
#include <string.h>

static bool leaves_folder(const char *path, const char *folder)
{
    const size_t length = strlen(folder);
    if (path[0] == '/' && length > 1) {
        if (strncmp(path, folder, length) != 0 || path[length] != '/') {
            return true;
        }
        path += length;
    }
    int depth = 0;
    while (*path && depth >= 0) {
        const size_t part = strcspn(path, "/");
        if (part == 2 && strncmp(path, "..", 2) == 0) {
            --depth;
        } else if (part > 1 || (part == 1 && path[0] != '.')) {
            ++depth;
        }
        path += part + (path[part] == '/');
    }
    return depth < 0;
}

bool confinement_refuses(const char *folder, const CollaRecord *request, char *reason,
                         size_t reason_bytes)
{
    if (request->request == COLLA_REQUEST_SYSTEM) {
        snprintf(reason, reason_bytes, "@system needs --allow-system; the command was not run");
        return true;
    }
    const bool writes = request->request == COLLA_REQUEST_FILE_CREATE ||
                        request->request == COLLA_REQUEST_FILE_APPEND;
    if (writes && leaves_folder(request->atoms[0].text, folder)) {
        snprintf(reason, reason_bytes,
                 "writing outside the working folder needs --allow-system: %s",
                 request->atoms[0].text);
        return true;
    }
    return false;
}
