// Finds the modules relative to the running code, so that an installation can be moved.
#include "base/os/process.h"
#include "runtime/engine/engine.h"

#include <sys/stat.h>

const char *engine_module_folder(Arena *arena)
{
    // From the installed library, from the installed program, and from the build folder.
    static const char *const candidates[] = {"colla", COLLA_MODULES_FROM_PROGRAM, "modules"};
    char own_path[PATH_MAX];
    if (os_code_path(candidates, own_path)) {
        for (size_t i = 0; i < sizeof candidates / sizeof *candidates; ++i) {
            const char *const folder = files_join(arena, own_path, candidates[i]);
            struct stat status;
            if (stat(folder, &status) == 0 && S_ISDIR(status.st_mode)) {
                return folder;
            }
        }
    }
    return COLLA_MODULES_INSTALLED;
}
